using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Platform.FileSystems;
using VBackup.Core.Tools;

namespace VBackup.Core.Mirroring;

/// <summary>
/// A sync to a destination that holds plain files. A module adds only the connection.
/// This class decides what to send, delete, keep and restore.
/// </summary>
public abstract class MirrorSync : ISyncModule
{
    public abstract SyncRoute Route { get; }

    /// <summary>The command that encrypts each file, if any.</summary>
    internal virtual ToolCall? Encryption => null;

    public Outline Describe(SyncRequest request)
    {
        var limit = request.BandwidthLimit is { } rate ? $", at up to {Words.Size(rate)} a second" : "";
        var sources = request.Subject.Sources;
        var reading = sources.Select(source => HelperShell.Sh.Call().Reading(source.Directory))
            .Select(call => call with { Name = "the reading of files" });
        return new Outline(
            [
                .. sources.Select(
                    source => $"send the new and changed files of {source.Directory} to {Route.Remote}{limit}"),
                .. Encryption is null ? Array.Empty<string>() : [$"  each through: {Encryption}"],
                .. DescribeOldVersions(request),
            ],
            Encryption is null ? [.. reading] : [.. reading, Encryption]);
    }

    public async Task<SyncSummary> SyncAsync(SyncRequest request, StepContext step, CancellationToken cancel)
    {
        await using var mirror = await OpenMirrorAsync(request.Subject, step, cancel);
        await request.StopContainersAsync();
        var summary = await new MirrorUpdate(mirror, request, step).RunAsync(cancel);

        // The old versions of a direct sync's files are the only way to undo a change to them.
        return request.Subject.IsStore ? summary with { Prune = PruneAsync } : summary;

        // The summary has already counted the files that were deleted.
        async Task<int> PruneAsync(CancellationToken token)
        {
            await FreeOldVersionsAsync(mirror.IndexName, AnnouncedIn, step, token);
            return 0;
        }

        // The index also lists users' files if the job used to sync them directly.
        IReadOnlySet<string> AnnouncedIn(byte[] index) =>
            mirror.PendingIn(index, entry => StoreFiles.Includes(entry, request.IsOwnBackup));
    }

    public async Task<IRemoteCopy> OpenAsync(SyncSubject subject, StepContext step, CancellationToken cancel) =>
        new MirrorCopy(await OpenMirrorAsync(subject, step, cancel), subject.IsStore, RestoredMode, step);

    /// <summary>Opens the destination as it is, without any job's index.</summary>
    internal Task<IFileStore> OpenFilesAsync(StepContext step, CancellationToken cancel) => ConnectAsync(step, cancel);

    internal virtual IMirrorCipher? NewCipher(StepContext step) => null;

    internal virtual uint RestoredMode(uint permissions) => permissions;

    /// <summary>Connects to the destination. Connecting must create nothing there.</summary>
    protected abstract Task<IFileStore> ConnectAsync(StepContext step, CancellationToken cancel);

    /// <summary>For a dry run: what becomes of the old versions that the destination may keep.</summary>
    protected virtual IReadOnlyList<string> DescribeOldVersions(SyncRequest request) => [];

    /// <summary>
    /// For a destination that keeps deleted and replaced files as old versions: frees those that syncs have left.
    /// It is called after each sync of a store that may delete, once the containers are up again.
    /// </summary>
    /// <param name="index">The path of the job's index, which a sync writes before it changes any file.</param>
    /// <param name="announcedIn">Given an index, returns the paths that a sync was about to replace or delete.</param>
    protected virtual Task FreeOldVersionsAsync(
        string index, Func<byte[], IReadOnlySet<string>> announcedIn, StepContext step, CancellationToken cancel) =>
        Task.CompletedTask;

    private async Task<Mirror> OpenMirrorAsync(SyncSubject subject, StepContext step, CancellationToken cancel)
    {
        step.Progress("connecting");
        var cipher = NewCipher(step);
        return new Mirror(await ConnectAsync(step, cancel), cipher, subject.Job, Route.Remote, step);
    }
}
