using Serilog;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Files;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Onboarding.Discovering;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Onboarding.Drafting;

/// <summary>Drafts jobs for what a user names or the engine has, and refuses those that could not run.</summary>
internal sealed class NewJobs(
    Settings settings,
    IContainerEngine client,
    ProjectReader readProject,
    ILogger log,
    Installation installation,
    CancellationToken cancel)
{
    private IContainerEngine RequireEngine()
    {
        if (settings.NoDocker)
        {
            throw new BackupException("no_docker turns volumes off.");
        }

        return client;
    }

    public static string NameOf(Source source) => Path.GetFileName(source.Location).TrimStart('.');

    public static UsageException Taken(string name) =>
        new($"there is a job or a job file named \"{name}\" already, and it stays as it is. Choose another name.");

    /// <summary>The jobs that <c>discover --write</c> would write. Empty if there is no container engine.</summary>
    public async Task<List<JobDraft>> DiscoverAsync()
    {
        try
        {
            var engine = await EngineState.ReadSoonAsync(RequireEngine(), cancel);
            var search = new ProjectSearch(client, readProject);
            search.AddFrom(engine.Containers);
            foreach (var error in search.Errors)
            {
                log.Warning("{Problem:l}", error);
            }

            var inventory = new Inventory(settings, client, readProject, installation.UsableJobs, engine);
            var findings = inventory.Classify(search.Found.ConvertAll(found => found.Project));
            return FoundJob.Draft(search.Found, findings, installation.UsableJobs)
                .FindAll(draft => NameRules.Problem("job name", draft.Name) is null
                    && !draft.IsTakenIn(settings, installation));
        }
        catch (BackupException error)
        {
            log.Debug("no volumes are offered: {Problem:l}", error.Message);
            return [];
        }
    }

    /// <param name="name">The job's name. By default, the name of its only source.</param>
    public async Task<JobDraft> OfAsync(IEnumerable<string> given, string? name)
    {
        var sources = await FindAsync(given);
        if (name is null && sources.Count != 1)
        {
            throw new UsageException("name the job with --name.");
        }

        return Of(sources, name ?? NameOf(sources[0]));
    }

    public JobDraft Of(IReadOnlyList<Source> sources, string name)
    {
        if (NameRules.Problem("job name", name.Trim()) is { } problem)
        {
            throw new UsageException(problem);
        }

        var draft = JobDraft.Of(name.Trim(), sources);
        if (draft.IsTakenIn(settings, installation))
        {
            throw Taken(draft.Name);
        }

        return draft;
    }

    public async Task<List<Source>> FindAsync(IEnumerable<string> given)
    {
        var sources = new List<Source>();
        foreach (var word in given)
        {
            sources.Add(new Source("", await FindLocationAsync(word)));
        }

        return [.. sources.DistinctBy(source => source.Location)];
    }

    private async Task<string> FindLocationAsync(string word)
    {
        if (word.Length == 0)
        {
            throw new UsageException("name a folder, a file or a Docker volume.");
        }

        var path = Paths.Absolute(word, Environment.CurrentDirectory);
        if (Paths.IsReadableDirectory(path) || Paths.IsReadableFile(path))
        {
            return path;
        }

        if (FileStatus.Of(RawPath.From(Paths.Real(path))) is { IsDirectory: true } or { IsFile: true })
        {
            throw new UsageException($"this user may not read {path}. Run vbackup as root for it.");
        }

        if (word.Contains('/') || Path.Exists(path))
        {
            throw new UsageException($"{path} is not a folder or a file. Check the path.");
        }

        return await RequireVolumeAsync(word);
    }

    private async Task<string> RequireVolumeAsync(string name)
    {
        try
        {
            var volume = await RequireEngine().FindVolumeAsync(name, cancel);
            return volume?.Name
                ?? throw new UsageException(
                    $"\"{name}\" is neither a folder here nor a volume. `vbackup volume list` shows those.");
        }
        catch (BackupException error) when (error is not UsageException)
        {
            throw new UsageException($"there is no folder \"{name}\" here. If it is a volume: {error.Message}");
        }
    }
}
