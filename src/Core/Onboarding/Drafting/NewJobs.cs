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

    public static UsageException Taken(string name) => new(
        $"there is a job or a job file named \"{name}\" already, and it stays as it is. "
        + "Choose another name (--name).");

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

    /// <summary>Drafts a job for each source or, given a name, one job for all of them.</summary>
    /// <param name="repeatable">Existing jobs that may be asked for again. They get no draft.</param>
    public List<JobDraft> AllOf(List<Source> sources, string? name, IReadOnlyList<Job> repeatable)
    {
        if (name is null
            && (sources.Exists(source => NameOf(source) == "") || sources.DistinctBy(NameOf).Count() < sources.Count))
        {
            throw new UsageException("name the job with --name.");
        }

        var drafts = name is null
            ? sources.ConvertAll(source => Draft([source], NameOf(source)))
            : [Draft(sources, name)];
        foreach (var repeated in drafts.FindAll(draft => repeatable.Any(draft.Repeats)))
        {
            log.Information("The job {Job:l} backs up {Subject:l} already.", repeated.Name, repeated.Subject);
            drafts.Remove(repeated);
        }

        return drafts.ConvertAll(RequireFree);
    }

    public JobDraft Of(IReadOnlyList<Source> sources, string name) => RequireFree(Draft(sources, name));

    /// <param name="mayBeMissing">Whether a path need not exist.</param>
    public async Task<List<Source>> FindAsync(IEnumerable<string> given, bool mayBeMissing = false)
    {
        var sources = new List<Source>();
        foreach (var word in given)
        {
            sources.Add(new Source("", await FindLocationAsync(word, mayBeMissing)));
        }

        return [.. sources.DistinctBy(source => source.Location)];
    }

    private static JobDraft Draft(IReadOnlyList<Source> sources, string name)
    {
        if (NameRules.Problem("job name", name.Trim()) is { } problem)
        {
            throw new UsageException(problem);
        }

        return JobDraft.Of(name.Trim(), sources);
    }

    private JobDraft RequireFree(JobDraft draft)
    {
        if (draft.IsTakenIn(settings, installation))
        {
            throw Taken(draft.Name);
        }

        return draft;
    }

    private async Task<string> FindLocationAsync(string word, bool mayBeMissing)
    {
        if (word.Length == 0)
        {
            throw new UsageException("name a folder, a file or a Docker volume.");
        }

        var path = Paths.Absolute(word, Environment.CurrentDirectory);
        var isToBeRestored = mayBeMissing && word.Contains('/') && !Path.Exists(path);
        if (isToBeRestored || Paths.IsReadableDirectory(path) || Paths.IsReadableFile(path))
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
