using Serilog;
using VBackup.Core.Contracts.Containers;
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
    Settings settings, IContainerEngine client, ProjectReader readProject, ILogger log, Installation installation, CancellationToken cancel)
{
    private IContainerEngine Engine => settings.NoDocker ? throw new BackupException("no_docker turns volumes off.") : client;

    public static string NameOf(Source source) => Path.GetFileName(source.Location).TrimStart('.');

    public static UsageException Taken(string name) =>
        new($"there is a job or a job file named \"{name}\" already, and it stays as it is. Choose another name.");

    public static string StoresFolder(string given)
    {
        var folder = Paths.Absolute(given, Environment.CurrentDirectory);
        return (given.Length == 0 ? "a folder's name cannot be empty" : Paths.WhyNotWritable(folder)) is { } problem
            ? throw new UsageException($"{problem}. Name another folder for the backups.")
            : folder;
    }

    /// <summary>What <c>discover --write</c> would write. Nothing where there is no engine.</summary>
    public async Task<List<JobDraft>> DiscoverAsync()
    {
        try
        {
            var (engine, search) = (await EngineState.ReadSoonAsync(Engine, cancel), new ProjectSearch(client, readProject));
            search.AddFrom(engine.Containers);
            search.Errors.ForEach(error => log.Warning("{Problem:l}", error));
            var findings = new Inventory(settings, client, readProject, installation.UsableJobs, engine).Take(search.Found.ConvertAll(found => found.Project));
            return FoundJob.Draft(search.Found, findings, installation.UsableJobs)
                .FindAll(draft => NameRules.Problem("job name", draft.Name) is null && !draft.IsTakenIn(settings, installation));
        }
        catch (BackupException error)
        {
            log.Debug("no volumes are offered: {Problem:l}", error.Message);
            return [];
        }
    }

    /// <param name="name">By default that of the only source.</param>
    public async Task<JobDraft> OfAsync(IEnumerable<string> given, string? name)
    {
        var sources = await FindAsync(given);
        return Of(sources, name ?? (sources is [var only] ? NameOf(only) : throw new UsageException("name the job with --name.")));
    }

    public JobDraft Of(IReadOnlyList<Source> sources, string name)
    {
        var draft = NameRules.Problem("job name", name.Trim()) is { } problem
            ? throw new UsageException(problem)
            : JobDraft.Of(name.Trim(), sources);
        return draft.IsTakenIn(settings, installation) ? throw Taken(draft.Name) : draft;
    }

    public async Task<List<Source>> FindAsync(IEnumerable<string> given)
    {
        var sources = new List<Source>();
        foreach (var word in given)
        {
            var folder = word.Length > 0
                ? Paths.Absolute(word, Environment.CurrentDirectory)
                : throw new UsageException("name a folder or a Docker volume.");
            sources.Add(new Source("", Paths.IsReadableDirectory(folder) ? folder
                : Directory.Exists(folder) ? throw new UsageException($"this user may not read {folder}. Run vbackup as root for it.")
                : word.Contains('/') || Path.Exists(folder) ? throw new UsageException($"{folder} is not a folder. Check the path.")
                : await RequireVolumeAsync(word)));
        }

        return [.. sources.DistinctBy(source => source.Location)];
    }

    private async Task<string> RequireVolumeAsync(string name)
    {
        try
        {
            return (await Engine.FindVolumeAsync(name, cancel))?.Name
                ?? throw new UsageException($"\"{name}\" is neither a folder here nor a volume. `vbackup volume list` shows those.");
        }
        catch (BackupException error) when (error is not UsageException)
        {
            throw new UsageException($"there is no folder \"{name}\" here. If it is a volume: {error.Message}");
        }
    }
}
