using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Mirroring;
using VBackup.Core.Files;
using VBackup.Core.Platform.Tables;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>
/// Sends the sources to the server. What the server cannot hold fails the step by name, and the rest counts as synced.
/// </summary>
internal sealed class RsyncPush(SyncRequest request, RsyncCopy copy)
{
    private const string WholeList = $"{UnsentList.Name} there has the whole list";
    private const string Remedy = "Rename or exclude them, or use the type sftp, which holds any name";

    private RsyncOptions Options => copy.Options;

    /// <summary>
    /// Only a new destination is created. Later, a missing one means that the server's disk is not mounted.
    /// </summary>
    private bool MayCreate => request.MayCreate || request.AllowEmpty;

    public async Task<SyncSummary> RunAsync(CancellationToken cancel)
    {
        if (request.IsRepository)
        {
            await RequireNewFilesIntactAsync(cancel);
        }

        var namesakes = await RsyncNamesakes.FindAsync(copy, MayCreate, cancel);
        RsyncResult result;
        try
        {
            result = request is { IsRepository: true, MayDelete: true }
                ? await SendRepositoryAsync(namesakes, cancel)
                : await SendAsync(namesakes, cancel);
        }
        catch (ToolException error) when (error.Result.ExitCode == RsyncLink.SomeNotTransferred && !error.IsOutOfSpace)
        {
            var missing = await NoteMissingAsync(namesakes, error, cancel);
            throw new BackupException($"{Lacks(missing)}. {WholeList}. {error.Message}", error) { IsFinal = true };
        }

        if (result.Refusal is { } refusal)
        {
            FailFor(
                await NoteMissingAsync(namesakes, refusal, cancel),
                $"The disk there cannot hold them. {Remedy}. {refusal.Message}");
        }
        else if (namesakes.HeldBack.Count > 0)
        {
            await NoteAsync(namesakes.HeldBack, cancel);
            FailFor(
                namesakes.HeldBack,
                "The disk there takes each for another name in the same folder, as when it ignores letter case. "
                + Remedy);
        }
        else
        {
            await UnsentList.WriteAsync(copy, [], cancel);
        }

        return result.Summary;
    }

    /// <summary>Checks what restic has written since the last sync against the hashes in the files' names.</summary>
    private async Task RequireNewFilesIntactAsync(CancellationToken cancel)
    {
        var since = request.Subject.LastTime - RsyncTransfer.CoarsestTime ?? DateTimeOffset.MinValue;
        var files = LocalTable.Scan(request, new PathIds(), copy.Step, cancel).Values
            .Where(file => file.ExpectedHash is not null && file.Entry.Changed >= since);
        foreach (var file in files)
        {
            copy.Step.Progress("checking the store");
            try
            {
                await file.CopyToAsync(Stream.Null, cancel);
            }
            catch (UnreadableFileException error)
            {
                throw new BackupException($"{error.Message}. The copy keeps the backups that it had.", error)
                {
                    IsFinal = true,
                };
            }
        }
    }

    /// <summary>
    /// rsync sends a repository's folders by name, which is the order that restic needs. It would delete in that order
    /// too, so the snapshots, the index files and the data are deleted by a run each.
    /// </summary>
    private async Task<RsyncResult> SendRepositoryAsync(RsyncNamesakes namesakes, CancellationToken cancel)
    {
        var sent = await new RsyncPush(request with { MayDelete = false }, copy).SendAsync(namesakes, cancel);
        if (sent is not { Summary.Spared: true, Refusal: null })
        {
            return sent;
        }

        var snapshots = await DeleteAllButAsync("index", "data");
        var indexFiles = await DeleteAllButAsync("data");

        // restic's prune removes packs together with the index files that list them. A pack alone has been lost.
        var store = request.Subject.Sources[0];
        var isRestic = store.Files.Status(store.Root / RawPath.From("index")) is { IsDirectory: true };
        var data = isRestic && indexFiles == 0 ? 0 : await DeleteAllButAsync();
        return sent with { Summary = sent.Summary with { Spared = false, Deleted = snapshots + indexFiles + data } };

        async Task<long> DeleteAllButAsync(params string[] folders)
        {
            var sparing = request with { ForeignPaths = [.. request.ForeignPaths, .. folders] };
            return (await new RsyncPush(sparing, copy).SendAsync(namesakes, cancel)).Summary.Deleted;
        }
    }

    private async Task<RsyncResult> SendAsync(RsyncNamesakes namesakes, CancellationToken cancel)
    {
        try
        {
            return await RunTransfersAsync(namesakes, [], cancel);
        }
        catch (ToolException error) when (error.Result.ExitCode != RsyncLink.SomeNotTransferred
            && error.Result.Mentions("mkdir") && error.Result.Mentions("No such file"))
        {
            if (!MayCreate)
            {
                throw new BackupException(
                    $"{Options.Place("")} is gone. Is the server's disk mounted? "
                    + "To create it anew, pass --accept-changes once.",
                    error);
            }
        }

        try
        {
            return await RunTransfersAsync(namesakes, ["--mkpath"], cancel);
        }
        catch (ToolException error) when (error.Result.Mentions("--mkpath: unknown option"))
        {
            throw new BackupException(
                $"rsync before 3.2.3 cannot create {Options.Place("")}. Create it on the server.", error);
        }
    }

    private async Task<RsyncResult> RunTransfersAsync(
        RsyncNamesakes namesakes, string[] flags, CancellationToken cancel)
    {
        var results = new List<RsyncResult>();
        foreach (var transfer in NewTransfers(namesakes, flags))
        {
            results.Add(await transfer.RunAsync(cancel));
        }

        await SendAttributesOfFilesAsync(namesakes, cancel);
        var summary = new SyncSummary(
            results[0].Summary.Place,
            results.Sum(result => result.Summary.Bytes),
            results.Sum(result => result.Summary.Deleted),
            results.Exists(result => result.Summary.Spared));
        return new RsyncResult(summary, results.Find(result => result.Refusal is not null)?.Refusal);
    }

    /// <summary>
    /// Single files get a transfer of their own. rsync reaches a file behind its link only if it follows all symlinks,
    /// which it must not do within folders.
    /// </summary>
    private IEnumerable<RsyncTransfer> NewTransfers(RsyncNamesakes namesakes, string[] flags) =>
        request.Subject.Sources.GroupBy(source => source.IsFile)
            .Select(sources => NewTransfer([.. sources], namesakes, flags));

    /// <summary>Through a link, rsync reads a file's content, but the extended attributes of the link.</summary>
    private async Task SendAttributesOfFilesAsync(RsyncNamesakes namesakes, CancellationToken cancel)
    {
        var files = request.Subject.Sources.Where(source => source.IsFile && Options.Preserve)
            .Where(file => !namesakes.HeldBack.Contains(RawPath.From(file.Name)));
        foreach (var file in files)
        {
            string[] arguments =
            [
                .. RsyncArguments.Syncing(Options), "--existing", .. RsyncFilters.ForOneSource(Options, "", file),
                .. RsyncArguments.Additional(Options),
                file.Directory, Options.Remote(Path.Join(copy.Folder, file.Name)),
            ];
            await copy.Link.TransferAsync(arguments, [new Mount(file.Directory)], cancel);
        }
    }

    private RsyncTransfer NewTransfer(List<SourceView> sources, RsyncNamesakes namesakes, string[] flags)
    {
        string[] filters =
        [
            $"--filter=protect {UnsentList.Name}",
            .. RsyncFilters.Protecting(request.ForeignPaths.Select(path => Path.Join(copy.Folder, path))),
            .. request.IsRepository ? RsyncFilters.HidingTransientFiles(copy.Folder) : [],
            .. namesakes.HeldBack.Select(path => RsyncFilters.Excluding(InTransfer(path))),
            .. RsyncFilters.ForSending(Options, copy.Folder, sources),
        ];
        var links = copy.Step.Scratch.NewDirectory("links");

        // The dot keeps rsync from creating the last segment.
        var remote = Options.Remote("") + (MayCreate ? "/" : "/.");
        return new RsyncTransfer(
            request, copy, filters, [.. flags, .. SourceLinks.Create(sources, copy.Folder, links), remote], links + "/")
        {
            // An earlier sync may have written a namesake over them.
            Doubtful = [.. namesakes.Sent.Select(InTransfer)],
            SourceFlags = RsyncArguments.When(sources[0].IsFile, "--copy-links"),
        };
    }

    /// <summary>What the copy lacks after a transfer with errors. A missing folder stands for its content.</summary>
    /// <returns>Null if there is no copy, or if the server cannot be asked.</returns>
    private async Task<List<RawPath>?> FindMissingAsync(RsyncNamesakes namesakes, CancellationToken cancel)
    {
        try
        {
            var arrived = new HashSet<RawPath>();
            foreach (var transfer in NewTransfers(namesakes, []))
            {
                arrived.UnionWith(await transfer.ListArrivedAsync(cancel));
            }

            var selected = await RsyncSelection.ListAsync(copy, withAdditionalArgs: true, cancel);
            var missing = selected.Where(path => !arrived.Contains(InTransfer(path))).ToHashSet();
            return arrived.Count == 0 ? null : [.. missing.Where(path => !missing.Contains(path.Parent()))];
        }
        catch (ToolException error)
        {
            copy.Step.Log.Debug("{Problem:l}", error.Message);
            return null;
        }
    }

    /// <summary>Lists in the copy what it lacks. Throws the transfer's error if there is nothing to name.</summary>
    private async Task<List<RawPath>> NoteMissingAsync(
        RsyncNamesakes namesakes, ToolException error, CancellationToken cancel)
    {
        var missing = await FindMissingAsync(namesakes, cancel);
        if (missing is not null)
        {
            await NoteAsync(missing, cancel);
        }

        if (missing is null or [])
        {
            throw error;
        }

        return missing;
    }

    private Task NoteAsync(List<RawPath> unsent, CancellationToken cancel) =>
        copy.Step.FollowUpAsync("note what is missing", () => UnsentList.WriteAsync(copy, Sorted(unsent), cancel));

    private void FailFor(List<RawPath> unsent, string advice) =>
        copy.Step.Fail($"{Lacks(unsent)}. All else was sent, and {WholeList}. {advice}");

    private string Lacks(List<RawPath> unsent) =>
        $"{Options.Place(copy.Folder)} lacks {Words.Some(Sorted(unsent).Select(path => $"{path}"))}";

    private static List<RawPath> Sorted(List<RawPath> paths) =>
        [.. paths.OrderBy(path => path.Bytes, StringComparer.Ordinal)];

    private RawPath InTransfer(RawPath path) => RawPath.From(copy.Folder) / path;
}
