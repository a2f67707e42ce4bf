using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Dumping;
using VBackup.Core.Engine.Guarding;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;
using VBackup.Core.State.Jobs;
using VBackup.Core.State.Undo;

namespace VBackup.Core.Engine.JobSteps;

/// <summary>
/// Gathers all that a backup reads: the job's folders and volumes, those of its Compose project,
/// and the sources that have to be generated first, which are the dumps and the project's manifest.
/// </summary>
internal sealed class SourceGatherer(
    Settings settings, IContainerEngine engine, SourceFinder sources, ProjectInspector projects,
    DatabaseFinder databases)
{
    /// <param name="isStrict">Whether a volume of the project that held data and is now gone fails the step.</param>
    public async Task<GatheredSources> GatherAsync(
        Job job, JobState state, bool isStrict, StepContext step, UndoLog undoLog, CancellationToken cancel)
    {
        var project = job.Project is null ? null : await projects.ReadAsync(job, cancel);
        var found = await sources.ViewAsync(job, [.. project?.Sources ?? [], .. job.Sources], step, cancel);
        var mountedFolders = await sources.ViewAsync(job, project?.DataFolders ?? [], step, cancel);
        if (project is not null)
        {
            found = [.. found.Select(view => MarkOtherFiles(view, project))];
            ReportGaps(project, state, isStrict, step);
        }

        var places = new GeneratedSourcePlaces(settings, engine, job, found, state.Sizes);
        var generator = new SourceGenerator(sources, databases, places, job, step, undoLog);
        var generated = await generator.GenerateAsync(project, cancel);
        RequireNoneHidden(job.Backup!, [.. found, .. generated]);

        var scan = await ScanAsync(job.Backup!, found, generated, step, cancel);
        var scanOfMounts = await SourceScan.OfAsync(mountedFolders, module: null, step, cancel);
        return new GatheredSources(scan.Sources, scan.With(scanOfMounts), generator.Actions);
    }

    private static async Task<SourceScan> ScanAsync(
        BackupPart part, IReadOnlyList<SourceView> found, List<SourceView> generated, StepContext step,
        CancellationToken cancel)
    {
        // A dry run has generated nothing that could be measured.
        List<SourceView> measurable = step.IsDryRun ? [] : generated;
        var scan = await SourceScan.OfAsync([.. found, .. measurable], part.Abilities, step, cancel);
        if (measurable.Find(source => scan.Sizes[source.Name] != source.Measure(null, cancel)) is { } cut)
        {
            throw new BackupException($"the exclude patterns would leave out part of \"{cut.Name}\". Narrow them.");
        }

        scan = scan with { Sources = [.. found, .. generated] };
        StrayExcludes.Check(part, scan, step);
        return scan;
    }

    private static SourceView MarkOtherFiles(SourceView view, ProjectContents project) =>
        view.Name == ProjectManifest.FilesName ? view with { OtherFiles = project.OtherEntries } : view;

    /// <summary>
    /// Refuses a source that lies in a part of another source that is left out.
    /// A module that records real paths leaves such a folder out of all its sources, and would drop the inner one.
    /// </summary>
    private static void RequireNoneHidden(BackupPart part, List<SourceView> views)
    {
        if (!part.Abilities.NeedsRealPaths || !views.Exists(view => view.IsGenerated))
        {
            return;
        }

        foreach (var outer in views)
        {
            if (views.Find(inner => IsHiddenIn(outer, inner)) is { } hidden)
            {
                throw new BackupException(
                    $"{part.Type} cannot take {hidden.Directory}, "
                    + $"which lies in a part of {outer.Directory} that is left out. "
                    + $"Move {(hidden.IsGenerated ? "save_dir" : "it")} out of there, or use tar-zstd.");
            }
        }

        static bool IsHiddenIn(SourceView outer, SourceView inner) =>
            inner != outer
            && Paths.Below(outer.Directory, inner.Directory) is not null
            && !outer.Overlaps(inner.Directory);
    }

    private static void ReportGaps(ProjectContents project, JobState state, bool isStrict, StepContext step)
    {
        foreach (var gap in project.Gaps.Where(gap => !gap.IsIntended))
        {
            var hadData = gap.SourceName is { } name && state.HeldData.GetValueOrDefault(name);
            if (gap.IsFatal || (isStrict && hadData))
            {
                throw new BackupException($"{gap}. Restore it, or name it in compose_project.leave_out.");
            }

            step.Warn($"{gap}, and is not backed up. {gap.Remedy}name it in compose_project.leave_out");
        }
    }
}
