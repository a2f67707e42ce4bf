using VBackup.Core.Contracts;
using VBackup.Core.Tools;

namespace VBackup.Plugins.Duplicati;

/// <summary>Adds a version to a Duplicati backup on an SFTP server.</summary>
internal sealed class DuplicatiSync(DuplicatiOptions options) : ISyncModule, IPathBound, IEncrypting
{
    private const int NothingToUpload = 1;

    public SyncRoute Route =>
        new(
            $"duplicati:sftp://{options.Auth.Server.Place(options.Folder)}",
            options.Auth.Server.Address(options.Folder),
            Sharing.Exclusive);

    public bool IsEncrypted => options.EncryptionKey is not null;

    public Outline Describe(SyncRequest request)
    {
        // Without older versions, the time makes no difference to what is kept.
        var prune = Prune(options, request, older: [], now: default);
        var backup = Backup(options, request);
        return new Outline(request.MayDelete ? [$"$ {backup}", $"$ {prune}"] : [$"$ {backup}"], [backup]);
    }

    public async Task<SyncSummary> SyncAsync(SyncRequest request, StepContext step, CancellationToken cancel)
    {
        var subject = request.Subject;
        var resolved = await WithAbsoluteFolderAsync(step, cancel);
        var duplicati = new DuplicatiCli(resolved, step);
        var older = await new DuplicatiCopy(duplicati, subject, step).ListAsync(cancel);
        if (older.Count == 0 && !request.MayCreate)
        {
            throw SyncRequest.Vanished(Route.Remote);
        }

        Directory.CreateDirectory(
            subject.StateDirectory, UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute);
        if (older.Count == 0)
        {
            File.Delete(Database(subject));
        }
        else if (!File.Exists(Database(subject)))
        {
            await RebuildDatabaseAsync(duplicati, subject, step, cancel);
        }

        step.Progress("transferring");
        SourceList.Write(subject);
        var backup = await duplicati.RunAsync(
            Backup(resolved, request) with { GoodExitCodes = [0, NothingToUpload, DuplicatiCli.Warned] }, cancel);
        var traffic = backup.Report?["BackendStatistics"];

        // Pruning is a call of its own. Given a retention, Duplicati would prune during the backup, even if that backup
        // lacks files.
        var pruned = request.MayDelete && older.Count > 0
            ? await duplicati.RunAsync(Prune(resolved, request, older, step.Clock.GetLocalNow()), cancel)
            : null;
        return new SyncSummary(
            Route.Remote,
            (long?)traffic?["BytesUploaded"] ?? 0,
            (long?)pruned?.Report?["DeletedSetsActualLength"] ?? 0,
            Spared: !request.MayDelete && older.Count > 0);
    }

    public async Task<IRemoteCopy> OpenAsync(SyncSubject subject, StepContext step, CancellationToken cancel) =>
        new DuplicatiCopy(new DuplicatiCli(await WithAbsoluteFolderAsync(step, cancel), step), subject, step);

    private static string Database(SyncSubject subject) => Path.Join(subject.StateDirectory, "vbackup.sqlite");

    /// <summary>
    /// Rebuilds the database into a new file.
    /// Given a stale or half-built database, repair deletes the remote files that it does not know.
    /// </summary>
    private static async Task RebuildDatabaseAsync(
        DuplicatiCli duplicati, SyncSubject subject, StepContext step, CancellationToken cancel)
    {
        step.Progress("rebuilding Duplicati's database");
        var unfinished = Database(subject) + ".partial";
        File.Delete(unfinished);
        await duplicati.RunAsync(
            duplicati.Call("repair", $"--dbpath={unfinished}").Writing(subject.StateDirectory), cancel);
        File.Move(unfinished, Database(subject));
    }

    private async Task<DuplicatiOptions> WithAbsoluteFolderAsync(StepContext step, CancellationToken cancel)
    {
        if (options.Folder.StartsWith('/'))
        {
            return options;
        }

        step.Progress("connecting");
        var home = await HomeFolder.FindAsync(options.Auth, cancel);
        return options with { DirectoryPrefix = home, Directory = options.Folder };
    }

    /// <summary>
    /// Some versions of Duplicati demand <c>--keep-versions</c> beside a policy. The value 0 sets no limit.
    /// </summary>
    /// <param name="older">The versions from before this sync, newest first.</param>
    private ToolCall Prune(
        DuplicatiOptions destination, SyncRequest request, IReadOnlyList<RestorePoint> older, DateTimeOffset now)
    {
        var subject = request.Subject;
        string[] retention = options.PolicyInForce is { } policy
            ? [$"--retention-policy={policy}", "--keep-versions=0"]
            : [$"--keep-versions={VersionsToKeep(request.Interval, older, now)}"];
        string[] arguments = [$"--dbpath={Database(subject)}", $"--dblock-size={options.FileSize}", .. retention];
        return DuplicatiCli.Call(destination, "delete", arguments).Writing(subject.StateDirectory);
    }

    /// <summary>
    /// How many versions to keep: at least <c>keep_versions</c>, and enough to reach back over that many periods that
    /// have a version.
    /// </summary>
    private int VersionsToKeep(TimeSpan interval, IReadOnlyList<RestorePoint> older, DateTimeOffset now)
    {
        var amount = options.KeepVersions ?? 1;
        var times = older.Select(version => version.Time).Prepend(now);
        var newestOfEachPeriod = times.Index()
            .DistinctBy(version => version.Item.LocalDateTime.Ticks / Math.Max(interval.Ticks, 1));
        return Math.Max(amount, newestOfEachPeriod.Take(amount).Last().Index + 1);
    }

    private ToolCall Backup(DuplicatiOptions destination, SyncRequest request)
    {
        var subject = request.Subject;
        var own = subject.Sources.SelectMany(
            source => source.OwnPaths.Select(path => Path.Join(source.Directory, path)));
        return DuplicatiCli.Call(
            destination,
            "backup",
            [
                .. subject.Sources.Select(source => source.Directory + "/"), SourceList.PathFor(subject),
                $"--include={DuplicatiCli.Literal(SourceList.PathFor(subject))}",
                .. own.SelectMany(path => new[] { path, path + "/" })
                    .Select(path => $"--exclude={DuplicatiCli.Literal(path)}"),

                // With nothing but includes, Duplicati would leave out all the rest.
                "--include=*",
                $"--dbpath={Database(subject)}", $"--blocksize={options.BlockSize}",
                $"--dblock-size={options.FileSize}",
                .. request.BandwidthLimit is { } limit
                    ? [$"--throttle-upload={limit / 1024}kb"]
                    : Array.Empty<string>(),
            ]).Reading(subject.Sources.Select(source => source.Directory)).Writing(subject.StateDirectory);
    }
}
