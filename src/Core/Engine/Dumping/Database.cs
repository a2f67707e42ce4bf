using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Model.Sources;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Dumping;

/// <summary>The database behind an entry of <c>dumps</c>.</summary>
internal abstract class Database(Dump dump)
{
    public Dump Dump => dump;

    /// <summary>Where it is, in words.</summary>
    public abstract string Place { get; }

    /// <summary>The file or the folders that hold its data, as far as they are known and on this host.</summary>
    public abstract IReadOnlyList<string> DataPaths { get; }

    /// <summary>Looks it up, and changes nothing. Throws if its container is missing, or has to run and does not.</summary>
    public static async Task<Database> FindAsync(Host host, Job job, Dump dump, CancellationToken cancel)
    {
        var (key, timeLimit) = ($"the dump \"{dump.SourceName}\"", dump.Timeout ?? job.Backup!.Setup.Timeout);
        if (dump.Type == DumpType.Sqlite)
        {
            var container = dump.Container is null ? null : OnlyOne(await host.Engine.RequireAsync(dump.Container, key, cancel));
            return await SqliteFile.LocateAsync(host, dump, container, timeLimit, cancel);
        }

        var shell = dump.Container is null
            ? null
            : OnlyOne(await ContainerShell.OpenAsync(host.Engine, dump.Container, key, dump.RunAs, timeLimit, cancel));
        var scripts = new DumpScripts(host, dump, shell, timeLimit);
        return dump.Type switch
        {
            DumpType.Postgres => new Postgres(dump, scripts),
            DumpType.Mysql or DumpType.Mariadb => new MySql(dump, scripts),
            DumpType.Mongodb => new MongoDb(dump, scripts),
            _ => new CommandDatabase(dump, scripts),
        };

        T OnlyOne<T>(IReadOnlyList<T> found) => found is [var only] ? only
            : throw new BackupException($"\"{dump.Container}\" matches {found.Count} containers, and {key} needs one. Name it.");
    }

    /// <summary>
    /// Paths that tell which disk holds its data, for placing an encrypted job's dump. Usually they are <see cref="DataPaths"/>.
    /// A vbackup that runs in a container may not see those. The job's own folder then stands for them, if it is on the same disk.
    /// </summary>
    public virtual Task<IReadOnlyList<string>> PathsOnDataDiskAsync(Job job, StepContext step, CancellationToken cancel) =>
        Task.FromResult(DataPaths);

    /// <summary>Writes files into an empty folder, and throws unless they are complete.</summary>
    public abstract Task DumpAsync(string folder, StepContext step, CancellationToken cancel);
}

/// <summary>One that is dumped and loaded by its own clients, while it runs.</summary>
internal abstract class DatabaseServer(Dump dump, DumpScripts scripts) : Database(dump)
{
    /// <summary>Null for a command on the host.</summary>
    public Container? Container => Scripts.Container;

    public override string Place => Container?.Name ?? "the host";

    public override IReadOnlyList<string> DataPaths => scripts.DataFolders(UsualDataFolders);

    /// <summary>Where the common images of this server keep its data.</summary>
    protected virtual IReadOnlyList<string> UsualDataFolders => [];

    /// <summary>What else can be done about a load that was neither finished nor undone.</summary>
    public virtual string? AdviceAfterDamage => null;

    protected DumpScripts Scripts => scripts;

    public override async Task<IReadOnlyList<string>> PathsOnDataDiskAsync(Job job, StepContext step, CancellationToken cancel)
    {
        if (!job.Backup!.IsEncrypted || DataPaths.All(Path.Exists))
        {
            return DataPaths;
        }

        var own = Paths.NearestExisting(Paths.Real(job.StateDirectory));
        return await Scripts.IsDataOnAsync(MountPoint.Holding(own), UsualDataFolders, step, cancel) ? [own] : DataPaths;
    }

    /// <summary>Dumps what a load of these files would replace. Data that is gone is a reason for a restore, not against it.</summary>
    /// <param name="timeToStart">For how long a failure may just mean that the server is not up yet.</param>
    public virtual async Task KeepAsync(
        IReadOnlyList<string> files, string folder, TimeSpan timeToStart, StepContext step, CancellationToken cancel)
    {
        try
        {
            await Scripts.WhileStartingAsync(() => DumpAsync(folder, step, cancel), _ => true, timeToStart, step, cancel);
        }
        catch (BackupException error)
        {
            Array.ForEach(Directory.GetFiles(folder), File.Delete);
            step.Warn($"what {Place} held before could not be dumped, and is not kept: {error.Message}");
        }
    }

    /// <summary>Replaces what one of its dump's files stands for.</summary>
    public abstract Task LoadAsync(string file, StepContext step, CancellationToken cancel);

    /// <summary>Takes back the load of a file, whole or begun.</summary>
    /// <param name="kept">The file of that name among those kept. It may not exist.</param>
    /// <returns>Whether all is as it was.</returns>
    public virtual async Task<bool> UndoAsync(string kept, StepContext step)
    {
        if (File.Exists(kept))
        {
            await LoadAsync(kept, step, CancellationToken.None);
        }

        return File.Exists(kept);
    }

    /// <summary>All files are loaded, and none will be taken back.</summary>
    public virtual Task SettleAsync(StepContext step) => Task.CompletedTask;
}
