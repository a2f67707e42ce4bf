using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Contracts.Syncs;
using VBackup.Core.Files;
using VBackup.Core.Ssh;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>Mirrors to, or from, a folder on an SSH server.</summary>
internal sealed class RsyncSync(RsyncOptions options) : ISyncModule, IExcluding, IRootedPatterns, IMeasuring, IPathBound
{
    private static int _fuzzyFallbacks;

    public SyncRoute Route => new(
        options.Place(options.Folder), options.Host.Address(options.RemotePath(options.Folder)), Sharing.Sweeping)
    {
        Pulls = !options.ToRemote,
        KeepsOwners = options.Preserve,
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
            var local = source.Directory + "/";
            var remote = options.Remote(Path.Join(options.Folder, source.Name)) + "/";

            // This shows the transfer as a user would type it. A real sync sends through links in a scratch folder.
            var arguments = Mirror(request, RsyncFilters.ForOneSource(options, options.Folder, source), patched: true);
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
        return options.ToRemote ? await SendAsync(request, copy, cancel) : await PullAsync(request, copy, cancel);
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

    private async Task<SyncSummary> SendAsync(SyncRequest request, RsyncCopy copy, CancellationToken cancel)
    {
        var sources = request.Subject.Sources;
        string[] filters =
        [
            .. RsyncFilters.Protecting(request.ForeignPaths.Select(path => Path.Join(copy.Folder, path))),
            .. RsyncFilters.ForSending(options, copy.Folder, sources),
        ];

        // Only a new destination is created. Later, a missing one means that the server's disk is not mounted,
        // and the dot keeps rsync from creating its last segment.
        var mayCreate = request.MayCreate || request.AllowEmpty;
        string[] paths =
        [
            .. SourceLinks.Create(sources, copy.Folder, copy.Step.Scratch),
            options.Remote("") + (mayCreate ? "/" : "/."),
        ];
        try
        {
            return await TransferAsync(request, copy, filters, paths, cancel);
        }
        catch (ToolException error) when (error.Result.Mentions("mkdir") && error.Result.Mentions("No such file"))
        {
            if (!mayCreate)
            {
                throw new BackupException(
                    $"{options.Place("")} is gone. Is the server's disk mounted? "
                    + "To create it anew, pass --accept-changes once.",
                    error);
            }

            return await CreateAndSendAsync();
        }

        async Task<SyncSummary> CreateAndSendAsync()
        {
            try
            {
                return await TransferAsync(request, copy, filters, ["--mkpath", .. paths], cancel);
            }
            catch (ToolException error) when (error.Result.Mentions("--mkpath: unknown option"))
            {
                throw new BackupException(
                    $"rsync before 3.2.3 cannot create {options.Place("")}. Create it on the server.", error);
            }
        }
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

            var part = await TransferAsync(
                request,
                copy,
                [.. RsyncArguments.ProtectingMounts(local), .. RsyncFilters.ForOneSource(options, copy.Folder, local)],
                [copy.Link.From(Path.Join(copy.Folder, local.Name)), local.Directory + "/"],
                cancel);
            total = new SyncSummary(
                part.Place, total.Bytes + part.Bytes, total.Deleted + part.Deleted, total.Spared || part.Spared);
        }

        return total;
    }

    private async Task<SyncSummary> TransferAsync(
        SyncRequest request, RsyncCopy copy, IEnumerable<string> filters, string[] paths, CancellationToken cancel)
    {
        // Overwriting loses a file as surely as deleting does, so replaced files are kept.
        // A store needs none of that, as no archive's name is used twice.
        var replacedFolder = MirrorNames.NewReplacedFolder(copy.Step.Clock.GetLocalNow());
        var backupDirectory = options.ToRemote ? Path.Join(copy.Folder, replacedFolder) : replacedFolder;
        var backupArguments = RsyncArguments.When(
            !request.MayDelete && !request.Subject.IsStore,
            "--backup", "--info=backup", $"--backup-dir={backupDirectory}");
        var local = request.Subject.Sources.Where(source => source.Status is not null)
            .Select(source => new Mount(source.Directory, Writable: !options.ToRemote))
            .ToList();
        RsyncOutcome outcome;
        try
        {
            outcome = await MirrorAsync(patched: true);
        }
        catch (ToolException error)
            when (RsyncArguments.Detection(options).Any() && error.Result.Mentions("unknown option"))
        {
            if (Interlocked.Increment(ref _fuzzyFallbacks) == 1)
            {
                copy.Step.Log.Information(
                    "rsync lacks the detect-renamed patches on one side, so its fuzzy matching is used instead");
            }

            outcome = await MirrorAsync(patched: false);
        }

        if (outcome.BackedUp && backupArguments.Length > 0)
        {
            var place = options.ToRemote ? options.Place(backupDirectory) : paths[^1] + replacedFolder;
            copy.Step.Warn(
                $"the copy held other versions of some files, which may not be deleted. They are kept in {place}");
        }

        if (request.MayDelete && outcome.Spared)
        {
            throw new BackupException("rsync left files undeleted, because of --max-delete in additional_args.");
        }

        return new SyncSummary(options.Place(copy.Folder), outcome.Bytes, outcome.Deleted, outcome.Spared);

        async Task<RsyncOutcome> MirrorAsync(bool patched)
        {
            try
            {
                return await copy.Link.TransferAsync(
                    [.. Mirror(request, filters, patched), .. backupArguments, .. paths], local, cancel);
            }
            catch (ToolException error) when (error.IsOutOfSpace)
            {
                // The part that did fit would keep the disk full, for this job and all others.
                await copy.Step.FollowUpAsync(
                    "clean up",
                    () => copy.Link.TransferAsync(
                        [.. RsyncArguments.Sweeping(options), .. filters, .. paths], local, cancel));
                throw;
            }
        }
    }

    private IEnumerable<string> Mirror(SyncRequest request, IEnumerable<string> filters, bool patched) =>
    [
        .. RsyncArguments.Syncing(options),
        .. RsyncArguments.Mirroring(options, patched),
        .. RsyncArguments.When(request.MayDelete, RsyncArguments.DroppingPartials),
        .. filters,
        .. RsyncArguments.When(request.BandwidthLimit is not null, $"--bwlimit={request.BandwidthLimit / 1024}"),
        .. RsyncArguments.Additional(options),

        // With a limit of zero, rsync still counts what it would have deleted.
        .. RsyncArguments.When(!request.MayDelete, "--max-delete=0"),
    ];
}
