using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Contracts.Syncs;
using VBackup.Core.Files;
using VBackup.Core.Ssh;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>Mirrors to, or from, a folder on an SSH server.</summary>
internal sealed class RsyncSync(RsyncOptions options) : ISyncModule, IExcluding, IRootedPatterns, IMeasuring, IPathBound
{
    public SyncRoute Route => new(
        options.Place(options.Folder), options.Host.Address(options.RemotePath(options.Folder)), Sharing.Sweeping)
    {
        Pulls = !options.ToRemote,
        KeepsOwners = options.Preserve,
        ListsUnsent = true,
        SetsRestoredModes = (options.LocalChmod ?? options.ChmodPerms) is not null,
        SetsRestoredOwner = options.LocalChown is not null,
    };

    /// <summary>
    /// The folders that patterns may start with. A copy that 2.x made lies under the last segment of the dirname.
    /// </summary>
    public IReadOnlyList<string> PatternRoots => [options.Folder, Path.GetFileName(options.Folder)];

    public bool AnchorsEveryPattern => false;

    public bool StarMatchesSlash => false;

    public Outline Describe(SyncRequest request)
    {
        var calls = request.Subject.Sources.Select(source =>
        {
            var local = source.Directory + SourceLinks.End(source);
            var remote = options.Remote(Path.Join(options.Folder, source.Name)) + SourceLinks.End(source);

            // This shows the transfer as a user would type it. A real sync sends through links in a scratch folder.
            var filters = RsyncFilters.ForOneSource(options, options.Folder, source);
            var arguments = RsyncArguments.ForRequest(options, request, filters, patched: true);
            string[] paths = options.ToRemote ? [local, remote] : [remote, local];
            var call = RsyncLink.Call(options, [$"--rsh=ssh -p {options.Host.Port}", .. arguments, .. paths]);
            return OpenSsh.Over(options.Host, call.Reading(source.Directory));
        }).ToList();
        return new Outline(calls.ConvertAll(call => $"$ {call}"), calls);
    }

    public async Task<SyncSummary> SyncAsync(SyncRequest request, StepContext step, CancellationToken cancel)
    {
        step.Progress("connecting");
        var copy = await RsyncCopy.FindAsync(options, request.Subject, step, cancel);
        return options.ToRemote
            ? await new RsyncPush(request, copy).RunAsync(cancel)
            : await PullAsync(request, copy, cancel);
    }

    public async Task<IRemoteCopy> OpenAsync(SyncSubject subject, StepContext step, CancellationToken cancel) =>
        await RsyncCopy.FindAsync(options, subject, step, cancel);

    public Task<Func<RawPath, bool>?> ExclusionsAsync(
        SourceView source, bool bare, StepContext step, CancellationToken cancel) =>
        new RsyncSelection(options, source, step).ExclusionsAsync(cancel);

    public async Task<SourceProfile> MeasureAsync(
        SyncSubject subject, SourceView source, StepContext step, CancellationToken cancel)
    {
        if (options.ToRemote)
        {
            return await new RsyncSelection(options, source, step).ProfileAsync(cancel);
        }

        return await new RsyncPullScan(await RsyncCopy.FindAsync(options, subject, step, cancel), source)
            .RunAsync(cancel);
    }

    private async Task<SyncSummary> PullAsync(SyncRequest request, RsyncCopy copy, CancellationToken cancel)
    {
        var total = new SyncSummary(options.Place(copy.Folder), 0, 0, Spared: false);
        foreach (var local in request.Subject.Sources)
        {
            if (local.Status is null)
            {
                Directory.CreateDirectory(local.Directory);
            }

            var remote = copy.Link.From(Path.Join(copy.Folder, local.Name));
            string[] filters =
                [.. RsyncArguments.ProtectingMounts(local), .. RsyncFilters.ForOneSource(options, copy.Folder, local)];
            var transfer = new RsyncTransfer(request, copy, filters, [remote, local.Directory + "/"], start: remote);
            var (part, refusal) = await transfer.RunAsync(cancel);
            if (refusal is not null)
            {
                copy.Step.Fail(
                    $"the disk of {local.Directory} cannot hold some entries. All else was fetched. "
                    + $"Rename or exclude them. {refusal.Message}");
            }

            total = new SyncSummary(
                part.Place, total.Bytes + part.Bytes, total.Deleted + part.Deleted, total.Spared || part.Spared);
        }

        return total;
    }
}
