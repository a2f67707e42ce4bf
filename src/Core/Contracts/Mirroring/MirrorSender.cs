using VBackup.Core.Files;
using VBackup.Core.Platform;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Sends files to a mirror, and keeps the index true wherever the sync is cut off.</summary>
internal sealed class MirrorSender(Mirror mirror, OverwriteGuard guard, SyncRequest request, StepContext step)
{
    // The index is saved this often, which limits the work that an interruption costs.
    private static readonly TimeSpan CheckpointInterval = TimeSpan.FromSeconds(20);

    private readonly List<string> _failures = [];
    private readonly List<string> _warnings = [];

    public long Bytes { get; private set; }

    /// <summary>Sends the files. Those whose names the destination refuses follow under substitute names.</summary>
    public async Task SendAsync(List<LocalEntry> changed, CancellationToken cancel)
    {
        var total = changed.Sum(item => item.Entry.Size);
        var meter = new StreamMeter(request.BandwidthLimit, bytes => step.Progress("sending", bytes, total));
        var placement = new MirrorPlacement(mirror);
        mirror.Unsent = [];
        var refused = await SendRoundAsync(
            changed.ConvertAll(item => item with { Entry = placement.Place(item.Entry) }), placement, meter, cancel);
        if (refused.Count > 0)
        {
            var renamed = refused.ConvertAll(item => item with { Entry = mirror.WithSubstituteName(item.Entry) });
            step.Log.Information(
                "{Place:l} cannot hold these names, so the files go into {Folder:l} there: {Names:l}",
                mirror.Place,
                MirrorNames.SubstituteFolder,
                Words.Some(refused.Select(item => mirror.NameOf(item.Entry))));
            await SendRoundAsync(renamed, placement, meter, cancel);
        }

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
            throw new BackupException($"{Words.Some(_failures)}. All else was sent, and nothing was deleted.")
            {
                IsFinal = true,
            };
        }
    }

    /// <returns>The files that have to be sent again under substitute names.</returns>
    private async Task<List<LocalEntry>> SendRoundAsync(
        List<LocalEntry> items, MirrorPlacement placement, StreamMeter meter, CancellationToken cancel)
    {
        var outgoing = await ClaimAsync(items, placement, cancel);
        var refused = new List<LocalEntry>();
        var sent = new List<LocalEntry>();
        var checkpoint = new Deadline(CheckpointInterval);
        foreach (var (item, before) in outgoing)
        {
            try
            {
                mirror.Entries[item.Entry.Path] = await SendFileAsync(item, meter, cancel);
                sent.Add(item);
            }
            catch (NameRefusedException error)
                when (item.Entry.StoredAs is null && mirror.FileOf(item.Entry) is null)
            {
                step.Log.Debug("{Problem:l}", error.Message);
                refused.Add(item);
            }
            catch (Exception error) when (error is UnreadableFileException or NameRefusedException)
            {
                await GiveUpAsync(item, before, error, cancel);
            }

            if (checkpoint.HasPassed)
            {
                // A large index takes long to write, and must not take most of the time.
                var saving = Deadline.Unlimited();
                await mirror.SaveIndexAsync(cancel);
                checkpoint = new Deadline(CheckpointInterval + (saving.Elapsed * 20));
            }
        }

        await mirror.SaveIndexAsync(cancel);
        return [.. refused, .. await ConfirmArrivalAsync(sent, cancel)];
    }

    /// <summary>Enters the files that may be sent in the index, as pending.</summary>
    /// <returns>Those files, each with the entry that the index had for it.</returns>
    private async Task<List<(LocalEntry Item, MirrorEntry? Before)>> ClaimAsync(
        List<LocalEntry> items, MirrorPlacement placement, CancellationToken cancel)
    {
        var outgoing = new List<(LocalEntry, MirrorEntry?)>();
        foreach (var item in items)
        {
            if (placement.Obstacle(mirror.NameOf(item.Entry)) is { } obstacle)
            {
                _failures.Add(obstacle);
            }
            else if (await guard.MakeRoomAsync(item, _failures.Add, cancel))
            {
                outgoing.Add((item, mirror.Entries.GetValueOrDefault(item.Entry.Path)));
                mirror.Entries[item.Entry.Path] = item.Entry with { Pending = true };
            }

            if (!mirror.Entries.ContainsKey(item.Entry.Path))
            {
                mirror.Unsent.Add(item.Entry.Path);
            }
        }

        await mirror.SaveIndexAsync(cancel);
        return outgoing;
    }

    /// <summary>
    /// Checks that each sent file is listed. Some destinations accept a name and store another, such as one with
    /// its accents decomposed.
    /// </summary>
    /// <returns>The files that have to be sent again under substitute names.</returns>
    private async Task<List<LocalEntry>> ConfirmArrivalAsync(List<LocalEntry> sent, CancellationToken cancel)
    {
        var misnamed = new List<LocalEntry>();
        if (sent.Count > 0)
        {
            await mirror.ListAsync(cancel);
        }

        foreach (var item in sent)
        {
            var entry = mirror.Entries[item.Entry.Path];
            var file = mirror.FileOf(entry);
            if (file is null && entry.StoredAs is null && mirror.Store is IFolderStore)
            {
                await mirror.Store.DeleteAsync(mirror.NameOf(entry), cancel);
                misnamed.Add(item);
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
        if (item.Files.Status(item.Location) is not { } after
            || !MirrorEntry.Of(RawPath.Empty, after).HasContentOf(sent))
        {
            _warnings.Add($"{item.Location} changed while it was read");
        }

        return sent;
    }

    /// <summary>Reports a file that could not be sent, and takes back its claim.</summary>
    private async Task GiveUpAsync(LocalEntry item, MirrorEntry? before, Exception error, CancellationToken cancel)
    {
        var hasVanished = item.Files.Status(item.Location) is null;
        if (hasVanished)
        {
            _warnings.Add($"{item.Location} vanished before it was read");
        }
        else
        {
            _failures.Add(error.Message);
        }

        if (mirror.Transfer.IsResumable(item.Entry))
        {
            await mirror.Store.DiscardUnfinishedAsync(new HashSet<string> { mirror.NameOf(item.Entry) }, cancel);
        }

        if (before is not null)
        {
            mirror.Entries[before.Path] = before;
            return;
        }

        mirror.Entries.Remove(item.Entry.Path);
        if (!hasVanished)
        {
            mirror.Unsent.Add(item.Entry.Path);
        }
    }
}
