using System.Text;
using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>
/// Sends files to a mirror. A file that is foreign, or that may be the only copy left, is never overwritten.
/// </summary>
internal sealed class MirrorSender(Mirror mirror, SyncRequest request, StepContext step)
{
    private const int LongestName = 255;

    // The index is saved this often, which limits the work that an interruption costs.
    private static readonly TimeSpan CheckpointInterval = TimeSpan.FromSeconds(20);

    private readonly string _asideFolder = MirrorNames.NewReplacedFolder(step.Clock.GetLocalNow());
    private readonly List<string> _failures = [];
    private readonly List<string> _warnings = [];
    private bool _hasSetAside;

    public long Bytes { get; private set; }

    /// <summary>A file that cannot be sent fails the sync, but only after the other files were sent.</summary>
    public async Task SendAsync(List<LocalEntry> changed, CancellationToken cancel)
    {
        var outgoing = new List<LocalEntry>();
        var names = mirror.Entries.Values.ToLookup(mirror.NameOf, entry => entry.Path);
        var claimed = new HashSet<string> { mirror.IndexName };
        var occupiedFolders = mirror.Files.Keys.SelectMany(Paths.Above).ToHashSet();
        foreach (var item in changed)
        {
            var name = mirror.NameOf(item.Entry);
            if (!claimed.Add(name) || names[name].Any(path => path != item.Entry.Path))
            {
                _failures.Add($"{item.Location} was not sent, because another file needs the name {name}. Rename it");
            }
            else if (Obstacle(name, occupiedFolders) is { } obstacle)
            {
                _failures.Add(obstacle);
            }
            else if (await MakeRoomAsync(item, name, cancel))
            {
                outgoing.Add(item);
            }
        }

        mirror.Unsent =
        [
            .. changed.Except(outgoing)
                .Select(item => item.Entry.Path)
                .Where(path => !mirror.Entries.ContainsKey(path)),
        ];
        var before = outgoing.ToDictionary(
            item => item.Entry.Path, item => mirror.Entries.GetValueOrDefault(item.Entry.Path));
        foreach (var item in outgoing)
        {
            mirror.Entries[item.Entry.Path] = item.Entry with { Pending = true };
        }

        await mirror.SaveIndexAsync(cancel);

        var total = outgoing.Sum(item => item.Entry.Size);
        var meter = new StreamMeter(request.BandwidthLimit, bytes => step.Progress("sending", bytes, total));
        var checkpoint = new Deadline(CheckpointInterval);
        foreach (var item in outgoing)
        {
            if ((await TrySendAsync(item, meter, cancel) ?? before[item.Entry.Path]) is { } entry)
            {
                mirror.Entries[entry.Path] = entry;
            }
            else
            {
                mirror.Entries.Remove(item.Entry.Path);
                if (item.Files.Status(item.Location) is not null)
                {
                    mirror.Unsent.Add(item.Entry.Path);
                }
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
        Bytes = meter.Bytes;
        if (outgoing.Count > 0)
        {
            await ConfirmArrivalAsync(outgoing, cancel);
        }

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

    /// <summary>Copies a stored file into the folder for replaced files. Not every destination can rename.</summary>
    public async Task SetAsideAsync(string name, CancellationToken cancel)
    {
        Pump copy = (output, token) =>
            mirror.Store.ReadAsync(name, (stored, inner) => stored.CopyToAsync(output, inner), token);
        await mirror.Store.WriteAsync($"{_asideFolder}/{name}", mirror.Files[name].Size, copy, cancel);
        if (!_hasSetAside)
        {
            _hasSetAside = true;
            step.Warn(
                "the copy held other versions of some files, which may not be deleted. "
                + $"They are kept in {_asideFolder} in {mirror.Place}");
        }
    }

    /// <summary>
    /// Why no file can be stored under this name, even with <c>--accept-changes</c>. Null if nothing is in the way.
    /// </summary>
    private string? Obstacle(string name, HashSet<string> occupiedFolders)
    {
        if (name.Split('/').Any(part => Encoding.UTF8.GetByteCount(part) > LongestName))
        {
            return $"{name} is too long a name. Shorten it";
        }

        if (Paths.Above(name).FirstOrDefault(mirror.Files.ContainsKey) is { } file)
        {
            return $"{file} in {mirror.Place} is not this job's, and stands where a folder has to be. Move it away";
        }

        if (occupiedFolders.Contains(name))
        {
            return $"{name} in {mirror.Place} is a folder with foreign files, and has to be a file. Move it away";
        }

        return null;
    }

    /// <returns>Whether the file still has to be sent, and may be.</returns>
    private async Task<bool> MakeRoomAsync(LocalEntry item, string name, CancellationToken cancel)
    {
        var isOwn = mirror.Entries.ContainsKey(item.Entry.Path);
        if (!isOwn && mirror.OtherIndexWith(name) is { } index)
        {
            _failures.Add($"{name} in {mirror.Place} is another job's, as {index} says. {mirror.AdviceOnOtherIndex}");
            return false;
        }

        // The guards have already read their file at the destination, and the file that replaces it includes what they
        // read.
        var isGuardFile = request.Subject.IsStore
            && new RawPath(item.Entry.Path).ToString() == Store.GuardFileName(request.Subject.Job);
        if (!mirror.Files.ContainsKey(name) || (isOwn && request.MayDelete) || isGuardFile)
        {
            return true;
        }

        if (await FindEqualAsync(item, cancel) is { } equal)
        {
            mirror.Entries[equal.Path] = equal;
            return false;
        }

        if (!isOwn && !request.AcceptsChanges)
        {
            _failures.Add(
                $"{name} in {mirror.Place} is not this job's, and is in the way. "
                + "Move it, or pass --accept-changes to set it aside");
            return false;
        }

        await SetAsideAsync(name, cancel);
        return true;
    }

    /// <summary>
    /// Returns the entry of the stored file if its content equals that of the local file, or else null.
    /// </summary>
    private async Task<MirrorEntry?> FindEqualAsync(LocalEntry item, CancellationToken cancel)
    {
        try
        {
            var hash = "";
            var meter = new StreamMeter(null, bytes => step.Progress("comparing", bytes, item.Entry.Size));
            Pump digest = async (content, token) => hash = await Fingerprint.OfContentAsync(content, token);
            var found = await mirror.ReceiveAsync(item.Entry, digest, meter, cancel);
            return hash == await item.HashAsync(cancel) ? found : null;
        }
        catch (InvalidDataException)
        {
            return null;
        }
    }

    /// <summary>
    /// Checks that each sent file is listed. A disk that ignores letter case accepts two files and keeps only one.
    /// </summary>
    private async Task ConfirmArrivalAsync(List<LocalEntry> outgoing, CancellationToken cancel)
    {
        await mirror.ListAsync(cancel);
        _failures.AddRange(
            outgoing.Select(item => mirror.Entries.GetValueOrDefault(item.Entry.Path))
                .Where(entry => entry?.StoredSize is { } size && mirror.FileOf(entry)?.Size != size)
                .Select(
                    entry =>
                        $"{mirror.NameOf(entry!)} was sent, "
                        + $"but {mirror.Place} does not hold it under that name and with that size"));
    }

    private async Task<MirrorEntry?> TrySendAsync(LocalEntry item, StreamMeter meter, CancellationToken cancel)
    {
        try
        {
            var sent = await mirror.SendAsync(item.Entry, item.CopyToAsync, meter, cancel);

            if (item.Files.Status(item.Location) is not { } after
                || !MirrorEntry.Of(RawPath.Empty, after).HasContentOf(sent))
            {
                _warnings.Add($"{item.Location} changed while it was read");
            }

            return sent;
        }
        catch (UnreadableFileException error)
        {
            if (item.Files.Status(item.Location) is null)
            {
                _warnings.Add($"{item.Location} vanished before it was read");
            }
            else
            {
                _failures.Add(error.Message);
            }

            return null;
        }
    }
}
