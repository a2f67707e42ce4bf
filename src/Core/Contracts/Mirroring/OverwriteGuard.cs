using VBackup.Core.Files;
using VBackup.Core.Platform;
using VBackup.Core.Tools;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Keeps a sync from overwriting a file that is foreign, or that may be the only copy left.</summary>
internal sealed class OverwriteGuard(Mirror mirror, SyncRequest request, StepContext step)
{
    private readonly string _asideFolder = MirrorNames.NewReplacedFolder(step.Clock.GetLocalNow());
    private bool _hasSetAside;

    /// <summary>Copies a stored file into the folder for replaced files. Not every destination can rename.</summary>
    public async Task SetAsideAsync(string name, CancellationToken cancel)
    {
        var meter = new StreamMeter(null, bytes => step.Progress("setting aside", bytes, mirror.Files[name].Size));
        Pump copy = (output, token) =>
            mirror.Store.ReadAsync(name, (stored, inner) => meter.CopyAsync(stored, output, inner), token);
        await mirror.Store.WriteAsync($"{_asideFolder}/{name}", mirror.Files[name].Size, copy, cancel);
        if (!_hasSetAside)
        {
            _hasSetAside = true;
            step.Warn(
                "the copy held other versions of some files, which may not be deleted. "
                + $"They are kept in {_asideFolder} in {mirror.Place}");
        }
    }

    /// <param name="refuse">Is told why the file may not be sent.</param>
    /// <returns>Whether the file still has to be sent, and may be.</returns>
    public async Task<bool> MakeRoomAsync(LocalEntry item, Action<string> refuse, CancellationToken cancel)
    {
        var name = mirror.NameOf(item.Entry);
        var isOwn = mirror.Entries.ContainsKey(item.Entry.Path);
        if (!isOwn && mirror.OtherIndexWith(name) is { } index)
        {
            refuse($"{name} in {mirror.Place} is another job's, as {index} says. {mirror.AdviceOnOtherIndex}");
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
            refuse(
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
            var found = await mirror.Transfer.ReceiveAsync(item.Entry, digest, meter, cancel);
            return hash == await item.HashAsync(cancel) ? found : null;
        }
        catch (InvalidDataException)
        {
            return null;
        }
    }
}
