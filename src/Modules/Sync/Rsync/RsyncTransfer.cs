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
    private static readonly TimeSpan CoarsestTime = TimeSpan.FromSeconds(2);

    private static int _fuzzyFallbacks;

    private readonly string _replacedFolder = MirrorNames.NewReplacedFolder(copy.Step.Clock.GetLocalNow());
    private readonly List<RsyncOutput> _outputs = [];
    private bool _isPatched = true;

    /// <summary>The files whose size and time prove nothing, from the start of the transfer.</summary>
    public HashSet<RawPath> Doubtful { get; init; } = [];

    private RsyncOptions Options => copy.Options;

    private string BackupDirectory => Options.ToRemote ? Path.Join(copy.Folder, _replacedFolder) : _replacedFolder;

    /// <summary>
    /// Overwriting loses a file as surely as deleting does, so replaced files are kept.
    /// A store needs none of that, as no archive's name is used twice.
    /// </summary>
    private bool KeepsReplaced => !request.MayDelete && !request.Subject.IsStore;

    private IEnumerable<Mount> Mounts => request.Subject.Sources.Where(source => source.Status is not null)
        .Select(source => new Mount(source.Directory, Writable: !Options.ToRemote));

    public async Task<SyncSummary> RunAsync(CancellationToken cancel)
    {
        var output = await MirrorAsync(cancel);
        if (!Options.ToRemote)
        {
            RsyncNamesakes.CheckFetched(output, paths[^1].TrimEnd('/'), copy.Step);
        }

        if (RsyncNamesakes.MayHaveDeletedOne(output))
        {
            await Task.Delay(CaseChanges.TimeToForget, cancel);
            await MirrorAsync(cancel);
        }

        await SendRewrittenAsync(output, cancel);
        if (KeepsReplaced && _outputs.Exists(run => run.BackedUp))
        {
            var place = Options.ToRemote ? Options.Place(BackupDirectory) : paths[^1] + _replacedFolder;
            copy.Step.Warn(
                $"the copy held other versions of some files, which may not be deleted. They are kept in {place}");
        }

        if (_outputs.Exists(run => run.WasModeRefused))
        {
            RefusedModes.WarnOnce(request.Subject, Options.Place(copy.Folder), copy.Step);
        }

        if (request.MayDelete && output.Spared)
        {
            throw new BackupException("rsync left files undeleted, because of --max-delete in additional_args.");
        }

        return new SyncSummary(
            Options.Place(copy.Folder), _outputs.Sum(run => run.Bytes), output.Deleted, output.Spared);
    }

    /// <summary>The entries that the receiving side has in any state, from the start of the transfer.</summary>
    public async Task<HashSet<RawPath>> ListArrivedAsync(CancellationToken cancel)
    {
        var output = await copy.Link.TransferWhatWorksAsync(
            ["--dry-run", "-rlD", .. filters, .. RsyncArguments.Additional(Options), .. paths], Mounts, cancel);
        return [.. output.Items.Where(item => !item.IsNew).Select(item => item.Path)];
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
    private async Task SendRewrittenAsync(RsyncOutput output, CancellationToken cancel)
    {
        var since = request.Subject.LastTime - CoarsestTime;
        var until = copy.Step.Clock.GetUtcNow() + CoarsestTime;
        var names = output.Items.Where(item => item.IsSkippedFile)
            .Where(item => (item.Modified >= since && item.Modified <= until) || Doubtful.Contains(item.Path))
            .Select(item => $"./{item.Path.Bytes}\0")
            .ToList();
        if (names.Count == 0)
        {
            return;
        }

        var list = Path.Join(copy.Step.Scratch.NewDirectory("rewritten"), "files");
        await File.WriteAllBytesAsync(list, Encoding.Latin1.GetBytes(string.Concat(names)), cancel);
        await RunAsync(
            ["--checksum", "--from0", $"--files-from={list}", "--no-implied-dirs"], [start, paths[^1]], cancel);
    }

    private async Task<RsyncOutput> RunAsync(string[] selection, string[] sides, CancellationToken cancel)
    {
        string[] arguments =
        [
            .. RsyncArguments.ForRequest(Options, request, selection, _isPatched),
            .. RsyncArguments.When(KeepsReplaced, "--backup", "--info=backup", $"--backup-dir={BackupDirectory}"),
            .. sides,
        ];
        try
        {
            var output = Options.ToRemote
                ? await copy.Link.SendAsync(arguments, Mounts, cancel)
                : await copy.Link.TransferAsync(arguments, Mounts, cancel);
            _outputs.Add(output);
            return output;
        }
        catch (ToolException error) when (error.IsOutOfSpace)
        {
            // The part that did fit would keep the disk full, for this job and all others.
            await copy.Step.FollowUpAsync(
                "clean up",
                () => copy.Link.TransferAsync(
                    [.. RsyncArguments.Sweeping(Options), .. filters, .. paths], Mounts, cancel));
            throw;
        }
    }
}
