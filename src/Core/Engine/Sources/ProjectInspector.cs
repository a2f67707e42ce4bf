using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;

namespace VBackup.Core.Engine.Sources;

/// <summary>Reads a job's Compose project from its files and from the engine.</summary>
internal sealed class ProjectInspector(IContainerEngine engine, ProjectReader readProject)
{
    public async Task<ProjectContents> ReadAsync(Job job, CancellationToken cancel)
    {
        var project = readProject(job.Project!);
        var containers = await engine.ListAsync(Container.LabelOfProject(project.Name), cancel);
        return ProjectContents.Of(engine, job, project, containers, await engine.ListVolumesAsync(cancel));
    }
}
