using VBackup.Core.Platform;
using VBackup.Core.Platform.Tables;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Sends files to a mirror, and keeps the index true wherever the sync is cut off.</summary>
internal sealed class MirrorSender(
    Mirror mirror, LocalTable local, OverwriteGuard guard, SyncRequest request, StepContext step)
{
    // The index is saved this often, which limits the work that an interruption costs.
    private static readonly TimeSpan CheckpointInterval = TimeSpan.FromSeconds(20);

    private readonly SharedArchives _shared = new(mirror);

    // What the index said of the files before they were claimed.
    private readonly EntryTable _before = new(mirror.Ids);
    private readonly List<string> _failures = [];
    private readonly List<string> _warnings = [];
    private Deadline _checkpoint = new(CheckpointInterval);

    public long Bytes { get; private set; }

    /// <summary>Sends the files. Those whose names the destination refuses follow under substitute names.</summary>
    public async Task SendAsync(PathSet changed, CancellationToken cancel)
    {
        _shared.Plan(request.SharedArchives, local, changed);
        var items = changed.Select(path => local[path]);
        var total = items.Sum(item => item.Entry.Size);
        var meter = new StreamMeter(request.BandwidthLimit, bytes => step.Progress("sending", bytes, total));
        var placement = new Lazy<MirrorPlacement>(() => new MirrorPlacement(mirror));
        mirror.Unsent = [];
        var claimed = await ClaimAsync(
            items.Select(item => item with { Entry = placement.Value.Place(item.Entry) }), placement, cancel);
        _checkpoint = new Deadline(CheckpointInterval);
        foreach (var stage in InStages(claimed))
        {
            // What is sent later needs what was sent earlier. Without that, the copy would be no valid repository.
            if (request.IsRepository && _failures.Count > 0)
            {
                break;
            }

            if (await SendRoundAsync(stage, meter, cancel) is [_, ..] refused)
            {
                await SendRoundAsync(await ClaimAsync(Renamed(refused), placement, cancel), meter, cancel);
            }
        }

        await mirror.SaveIndexAsync(cancel);
        Bytes = meter.Bytes;
    }

    /// <summary>A file that could not be sent fails the sync, but only now that the other files were sent.</summary>
    public void ReportProblems()
    {
        if (_warnings.Count > 0)
        {
            step.Warn(Words.Some(_warnings));
        }

        if (_failures.Count > 0)
        {
            var outcome = request.IsRepository ? "The copy keeps the backups that it had" : "All else was sent";
            throw new BackupException($"{Words.Some(_failures)}. {outcome}, and nothing was deleted.")
            {
                IsFinal = true,
            };
        }
    }

    /// <summary>The backups of a store are sent oldest first, and a repository in the order that it needs.</summary>
    private IEnumerable<IEnumerable<string>> InStages(PathSet paths)
    {
        if (!request.Subject.IsStore)
        {
            return [paths];
        }

        return paths.Select(path => local[path].Entry)
            .OrderBy(RepositoryLayout.PlaceInStage)
            .GroupBy(RepositoryLayout.StageOf, entry => entry.Path)
            .OrderBy(stage => stage.Key);
    }

    private List<LocalEntry> Renamed(List<string> refused)
    {
        step.Log.Information(
            "{Place:l} cannot hold these names, so the files go into {Folder:l} there: {Names:l}",
            mirror.Place,
            MirrorNames.SubstituteFolder,
            Words.Some(refused.Select(path => mirror.NameOf(mirror.Entries[path]))));
        return refused.ConvertAll(path => local[path] with { Entry = mirror.WithSubstituteName(local[path].Entry) });
    }

    /// <returns>The files that have to be sent again under substitute names.</returns>
    private async Task<List<string>> SendRoundAsync(
        IEnumerable<string> paths, StreamMeter meter, CancellationToken cancel)
    {
        var refused = new List<string>();
        var sent = new PathSet(mirror.Ids);
        var items = paths.Select(path => local[path] with { Entry = mirror.Entries[path] });
        var mayBatch = request.BandwidthLimit is null;
        await foreach (var (item, batched) in mirror.Transfer.SendSmallFilesAsync(items, mayBatch, meter, cancel))
        {
            try
            {
                _shared.Enter(batched ?? await SendFileAsync(item, meter, cancel));
                sent.Add(item.Entry.Path);
            }
            catch (NameRefusedException error)
                when (item.Entry.StoredAs is null && mirror.FileOf(item.Entry) is null)
            {
                step.Log.Debug("{Problem:l}", error.Message);
                refused.Add(item.Entry.Path);
            }
            catch (Exception error) when (error is UnreadableFileException or NameRefusedException)
            {
                await GiveUpAsync(item, error, cancel);
            }

            if (_checkpoint.HasPassed)
            {
                // A large index takes long to write, and must not take most of the time.
                var saving = Deadline.Unlimited();
                await mirror.SaveIndexAsync(cancel);
                _checkpoint = new Deadline(CheckpointInterval + (saving.Elapsed * 40));
            }
        }

        return [.. refused, .. await ConfirmArrivalAsync(sent, cancel)];
    }

    /// <summary>Enters the files that may be sent in the index, as pending, and returns their paths.</summary>
    private async Task<PathSet> ClaimAsync(
        IEnumerable<LocalEntry> items, Lazy<MirrorPlacement> placement, CancellationToken cancel)
    {
        var claimed = new PathSet(mirror.Ids);
        foreach (var item in items)
        {
            var path = item.Entry.Path;
            var failuresBefore = _failures.Count;
            if (placement.Value.Obstacle(mirror.NameOf(item.Entry)) is { } obstacle)
            {
                _failures.Add(obstacle);
            }
            else if (await guard.MakeRoomAsync(item, _failures.Add, cancel))
            {
                if (mirror.Entries.GetValueOrDefault(path) is { } before)
                {
                    _before[path] = before;
                }

                claimed.Add(path);
                _shared.Enter(item.Entry with { Pending = true });
            }
            else if (_failures.Count == failuresBefore)
            {
                // The destination has turned out to hold this content already.
                _shared.Enter(mirror.Entries[path]);
            }

            if (!mirror.Entries.ContainsKey(path))
            {
                mirror.Unsent.Add(path);
            }
        }

        await mirror.SaveIndexAsync(cancel);
        return claimed;
    }

    /// <summary>
    /// Checks that each sent file is listed. Some destinations accept a name and store another, such as one with
    /// its accents decomposed.
    /// </summary>
    /// <returns>The files that have to be sent again under substitute names.</returns>
    private async Task<List<string>> ConfirmArrivalAsync(PathSet sent, CancellationToken cancel)
    {
        var misnamed = new List<string>();
        var entries = sent.Select(path => mirror.Entries[path]);
        if (sent.Count > 0)
        {
            await mirror.ListAgainAsync(entries.Select(mirror.NameOf), cancel);
        }

        foreach (var entry in entries)
        {
            var file = mirror.FileOf(entry);
            if (file is null && entry.StoredAs is null && mirror.Store is IFolderStore)
            {
                await mirror.Store.DeleteAsync(mirror.NameOf(entry), cancel);
                misnamed.Add(entry.Path);
            }
            else if (file?.Size != entry.StoredSize)
            {
                _failures.Add(
                    $"{mirror.NameOf(entry)} was sent, "
                    + $"but {mirror.Place} does not hold it under that name and with that size");
            }
        }

        return misnamed;
    }

    private async Task<MirrorEntry> SendFileAsync(LocalEntry item, StreamMeter meter, CancellationToken cancel)
    {
        var sent = await mirror.Transfer.SendAsync(item.Entry, item.CopyToAsync, meter, cancel);
        if (!item.IsAsFound(item.Files.Status(item.Location)))
        {
            _warnings.Add($"{item.Location} changed while it was read");
        }

        return sent;
    }

    /// <summary>Reports a file that could not be sent, and takes back its claim.</summary>
    private async Task GiveUpAsync(LocalEntry item, Exception error, CancellationToken cancel)
    {
        var path = item.Entry.Path;
        var hasVanished = item.Files.Status(item.Location) is null;
        var problems = hasVanished && !request.IsRepository ? _warnings : _failures;
        problems.Add(hasVanished ? $"{item.Location} vanished before it was read" : error.Message);
        if (mirror.Transfer.IsResumable(item.Entry))
        {
            await mirror.Store.DiscardUnfinishedAsync(new HashSet<string> { mirror.NameOf(item.Entry) }, cancel);
        }

        _shared.Revert(path);
        if (_before.GetValueOrDefault(path) is { } before)
        {
            mirror.Entries[path] = before;
            return;
        }

        mirror.Entries.Remove(path);
        if (!hasVanished)
        {
            mirror.Unsent.Add(path);
        }
    }
}
