using System.Text;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Contracts.Syncs;
using VBackup.Core.Files;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>Brings one folder up to date, in either direction, in as many runs of rsync as that takes.</summary>
/// <param name="paths">The arguments that name the two sides.</param>
/// <param name="start">The folder on the sending side from which the transfer's paths count.</param>
internal sealed class RsyncTransfer(SyncRequest request, RsyncCopy copy, string[] filters, string[] paths, string start)
{
    // FAT rounds times down to two seconds.
    public static readonly TimeSpan CoarsestTime = TimeSpan.FromSeconds(2);

    private static int _fuzzyFallbacks;

    private readonly string _replacedFolder = MirrorNames.NewReplacedFolder(copy.Step.Clock.GetLocalNow());
    private readonly List<RsyncOutput> _outputs = [];
    private bool _isPatched = true;

    // The names of an archive that serves several frames are hard links, which rsync then sends once.
    private bool _linksArchives = request.SharedArchives.Count > 0;

    /// <summary>The files whose size and time prove nothing, from the start of the transfer.</summary>
    public HashSet<RawPath> Doubtful { get; init; } = [];

    /// <summary>The flags that each run of rsync needs to find the sending side.</summary>
    public string[] SourceFlags { get; init; } = [];

    private RsyncOptions Options => copy.Options;

    private string BackupDirectory => Options.ToRemote ? Path.Join(copy.Folder, _replacedFolder) : _replacedFolder;

    /// <summary>
    /// Overwriting loses a file as surely as deleting does, so replaced files are kept.
    /// A store needs none of that, as no archive's name is used twice.
    /// </summary>
    private bool KeepsReplaced => !request.MayDelete && !request.Subject.IsStore;

    private IEnumerable<Mount> Mounts => request.Subject.Sources.Where(source => source.Status is not null)
        .Select(source => new Mount(source.Directory, Writable: !Options.ToRemote));

    /// <summary>Throws if an entry has failed, unless the receiving disk cannot hold that entry at all.</summary>
    public async Task<RsyncResult> RunAsync(CancellationToken cancel)
    {
        try
        {
            return await TransferAsync(cancel);
        }
        finally
        {
            if (KeepsReplaced && _outputs.Exists(run => run.BackedUp))
            {
                var place = Options.ToRemote ? Options.Place(BackupDirectory) : paths[^1] + _replacedFolder;
                copy.Step.Warn(
                    $"the copy held other versions of some files, which may not be deleted. They are kept in {place}");
            }
        }
    }

    /// <summary>The entries that the receiving side has in any state, from the start of the transfer.</summary>
    public async Task<HashSet<RawPath>> ListArrivedAsync(CancellationToken cancel)
    {
        var output = await copy.Link.TransferWhatWorksAsync(
            ["--dry-run", "-rlD", .. filters, .. RsyncArguments.Additional(Options), .. SourceFlags, .. paths],
            Mounts,
            cancel);
        return [.. output.Items.Where(item => !item.IsNew).Select(item => item.Path)];
    }

    private async Task<RsyncResult> TransferAsync(CancellationToken cancel)
    {
        var first = await MirrorAsync(cancel);
        if (_linksArchives && first.Error is not null)
        {
            // The disk there may have no hard links.
            _linksArchives = false;
            first = await MirrorAsync(cancel);
        }

        var last = first;
        if (RsyncNamesakes.MayHaveDeletedOne(first))
        {
            await Task.Delay(CaseChanges.TimeToForget, cancel);
            last = await MirrorAsync(cancel);
        }

        if (!Options.ToRemote)
        {
            RsyncNamesakes.CheckFetched(last, paths[^1].TrimEnd('/'), copy.Step);
        }

        var rewritten = await SendRewrittenAsync(first, cancel);
        var isOverLimit = request.MayDelete && first.Spared;
        if (last.Error is not null && (!last.HasOnlyRefusals || isOverLimit))
        {
            throw last.Error;
        }

        if (rewritten?.Error is not null)
        {
            throw rewritten.Error;
        }

        if (_outputs.Exists(run => run.WasModeRefused))
        {
            RefusedModes.WarnOnce(request.Subject, Options.Place(copy.Folder), copy.Step);
        }

        if (isOverLimit)
        {
            throw new BackupException("rsync left files undeleted, because of --max-delete in additional_args.");
        }

        var bytes = _outputs.Sum(run => run.Bytes);
        return new RsyncResult(
            new SyncSummary(Options.Place(copy.Folder), bytes, first.Deleted, first.Spared), last.Error);
    }

    private async Task<RsyncOutput> MirrorAsync(CancellationToken cancel)
    {
        try
        {
            return await RunAsync(filters, paths, cancel);
        }
        catch (ToolException error)
            when (_isPatched && RsyncArguments.Detection(Options).Any() && error.Result.Mentions("unknown option"))
        {
            if (Interlocked.Increment(ref _fuzzyFallbacks) == 1)
            {
                copy.Step.Log.Information(
                    "rsync lacks the detect-renamed patches on one side, so its fuzzy matching is used instead");
            }

            _isPatched = false;
            return await RunAsync(filters, paths, cancel);
        }
    }

    /// <summary>
    /// rsync compares times in whole seconds, so it skips a file that was rewritten at the same size within the second
    /// of the version that was sent. Such a file is no older than the last sync, and is compared by its checksum.
    /// Comparing finer times would not do: on a disk that rounds them, every file would be sent on every run.
    /// </summary>
    /// <returns>Null if there is no such file.</returns>
    private async Task<RsyncOutput?> SendRewrittenAsync(RsyncOutput output, CancellationToken cancel)
    {
        var since = request.Subject.LastTime - CoarsestTime;
        var until = copy.Step.Clock.GetUtcNow() + CoarsestTime;
        var names = output.Items.Where(item => item.IsSkippedFile)
            .Where(item => (item.Modified >= since && item.Modified <= until) || Doubtful.Contains(item.Path))
            .Select(item => $"./{item.Path.Bytes}\0")
            .ToList();
        if (names.Count == 0)
        {
            return null;
        }

        var list = Path.Join(copy.Step.Scratch.NewDirectory("rewritten"), "files");
        await File.WriteAllBytesAsync(list, Encoding.Latin1.GetBytes(string.Concat(names)), cancel);
        return await RunAsync(
            ["--checksum", "--from0", $"--files-from={list}", "--no-implied-dirs"], [start, paths[^1]], cancel);
    }

    /// <summary>One run of rsync. It does not throw for single entries, so that the later runs still happen.</summary>
    private async Task<RsyncOutput> RunAsync(string[] selection, string[] sides, CancellationToken cancel)
    {
        string[] arguments =
        [
            .. RsyncArguments.ForRequest(Options, request, selection, _isPatched),
            .. RsyncArguments.When(_linksArchives, "--hard-links"),
            .. RsyncArguments.When(KeepsReplaced, "--backup", "--info=backup", $"--backup-dir={BackupDirectory}"),
            .. SourceFlags,
            .. sides,
        ];
        var output = new RsyncOutput(copy.Step);
        _outputs.Add(output);
        try
        {
            return Options.ToRemote
                ? await copy.Link.SendAsync(arguments, Mounts, output, cancel)
                : await copy.Link.TransferAsync(arguments, Mounts, output, cancel);
        }
        catch (ToolException error)
        {
            if (error.IsOutOfSpace)
            {
                // The part that did fit would keep the disk full, for this job and all others.
                await copy.Step.FollowUpAsync(
                    "clean up",
                    () => copy.Link.TransferAsync(
                        [.. RsyncArguments.Sweeping(Options), .. filters, .. paths], Mounts, cancel));
            }

            if (error.Result.ExitCode != RsyncLink.SomeNotTransferred)
            {
                throw;
            }

            output.Error = request.MayDelete ? error : WithoutDeletionLimit(error);
            return output;
        }
    }

    /// <summary>A sync that may not delete sets that limit itself, so it is no part of the trouble.</summary>
    private ToolException WithoutDeletionLimit(ToolException error)
    {
        var messages = error.Result.Messages
            .Where(line => !line.Contains(RsyncOutput.DeletionsStopped, StringComparison.Ordinal));
        return new ToolException(RsyncLink.Call(Options, []), error.Result with { Messages = [.. messages] });
    }
}

/// <param name="Refusal">What rsync said of the entries that the receiving disk cannot hold, if there are any.</param>
internal sealed record RsyncResult(SyncSummary Summary, ToolException? Refusal);
