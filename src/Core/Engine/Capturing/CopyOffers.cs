using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Engine.Sources;
using VBackup.Core.Files;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Capturing;

/// <param name="FolderName">For its copy.</param>
internal sealed record CopySubject(SourceView Source, Func<RawPath, bool>? IsExcluded, SourceSize Size, string FolderName);

/// <summary>What a snapshot and a stage each require.</summary>
internal sealed class CopyOffers(Host host, JobPart part, CapturePlaces places, StepContext step)
{
    // Room for the stage, for the archive, and for the services that share the disk.
    private const int AmpleSpace = 3;
    private const long BytesPerFile = 4096;
    private const string ForeignOwners = "only root could copy the files with their owners";

    // By the folder in which the stages lie.
    private readonly Dictionary<string, long> _stagedBytes = [];

    private bool IsAuto => part.Setup.Capture == CaptureMethod.Auto;

    /// <summary>Any other module reads only what has changed, and a copy of everything would undo that.</summary>
    private bool WritesArchives => part.Instance is IFileBasedBackup;

    public async Task<Offer> SnapshotAsync(CopySubject subject, CancellationToken cancel)
    {
        var offer = await AnySnapshotAsync(subject, cancel);
        return offer.Copy is null || part.Instance is not IPathBound ? offer
            : subject.Source.OwnPaths.FirstOrDefault(path => !SourceFinder.IsWorkFolder(path)) is { } own
                ? Offer.None($"a snapshot in the source's place would hide {own} from {part.Type}")
            : !await MayMountAsync(cancel) ? Offer.None($"to show {part.Type} a snapshot takes the right to mount")
            : offer;
    }

    public Offer Staging(CopySubject subject)
    {
        var own = MountPoint.Holding(subject.Source.Directory);
        if (IsAuto && !WritesArchives)
        {
            return Offer.None($"{part.Type} is never staged");
        }

        if (IsAuto && !Stage.HasReliableTimes(own))
        {
            return Offer.None($"{own.Type} may hide changes from a stage's second pass");
        }

        if ((part.IsEncrypted ? PlaceForPlaintext(subject) : places.State) is not { } parent)
        {
            return Offer.None("the job is encrypted, the source's own disk has no private place for a stage, and no plaintext_dir has one");
        }

        var (place, name) = (MountPoint.Holding(parent), parent == places.State ? "save_dir" : parent);
        if (!place.IsNative || !CanKeepOwners(subject))
        {
            return Offer.None(place.IsNative ? ForeignOwners : $"{name} is on {place.Type}, which is no place for a stage");
        }

        if (places.Objection(parent) is { } objection)
        {
            return Offer.None($"{name} is no private place for a stage: {objection}");
        }

        _stagedBytes[parent] = _stagedBytes.GetValueOrDefault(parent) + subject.Size.Bytes + (subject.Size.Files * BytesPerFile);
        var free = new DriveInfo(Paths.NearestExisting(parent)).AvailableFreeSpace;
        var needed = _stagedBytes[parent] * (IsAuto ? AmpleSpace : 1);
        return free < needed
            ? Offer.None($"a stage needs {Words.Size(needed)} free in {name}, which has {Words.Size(free)}")
            : new Offer(NewStage(subject, parent), $"copy {Words.Size(subject.Size.Bytes)} to {name}, which has {Words.Size(free)} free");
    }

    private string? PlaceForPlaintext(CopySubject subject)
    {
        var source = subject.Source;
        var allowed = new PlaintextPlaces(host.Settings, places).OnDisk([source.Directory], IsLeftOut);
        return allowed.FirstOrDefault(folder => MountPoint.Holding(folder).IsNative);

        bool IsLeftOut(string mount) =>
            !source.Overlaps(mount) || subject.IsExcluded?.Invoke(RawPath.From(Paths.Below(source.Directory, mount)!)) == true;
    }

    private static bool CanKeepOwners(CopySubject subject)
    {
        try
        {
            return Environment.IsPrivilegedProcess
                || subject.Source.Walk(subject.IsExcluded).Select(entry => entry.Status).Append(subject.Source.Status!.Value)
                    .All(status => status.User == Libc.EffectiveUser() && status.Group == Libc.EffectiveGroup());
        }
        catch (IOException)
        {
            return false;
        }
    }

    private async Task<Offer> AnySnapshotAsync(CopySubject subject, CancellationToken cancel)
    {
        var directory = subject.Source.Directory;
        var (mount, inner) = (MountPoint.Holding(directory), MountPoint.Within(directory));
        if (await ZfsSnapshot.CoversAsync([mount, .. inner], step.Tools, cancel) && await MayMountAsync(cancel))
        {
            var zfs = new ZfsSnapshot(directory, [mount, .. inner], Path.Join(places.State, subject.FolderName), step.Tools);
            return places.Objection(places.State) is { } objection
                ? Offer.None($"save_dir is no private place for a snapshot: {objection}")
                : new Offer(zfs, $"take a ZFS snapshot of {Words.List(inner.Prepend(mount).Select(dataset => dataset.Source))}");
        }

        if (mount.Type is not (Btrfs.Type or "xfs" or "zfs"))
        {
            return Offer.None($"{mount.Type} has no snapshots");
        }

        if (inner is [var other, ..])
        {
            return Offer.None($"a snapshot would miss what is mounted at {other.Path}");
        }

        if (mount.Type == "zfs")
        {
            return Offer.None("a ZFS snapshot takes the zfs command, and root with the right to mount");
        }

        var hasSnapshots = mount.Type == Btrfs.Type && Btrfs.MayDeleteSnapshots(directory);
        var subvolume = hasSnapshots ? BtrfsSnapshot.SubvolumeOf(directory, mount) : null;
        var folders = places.On(mount, sameMountOnly: subvolume is null);
        return folders.FirstOrDefault(folder => places.Objection(folder) is null) is not { } parent
                ? Offer.None($"its {mount.Type} has no private place for a snapshot: {places.Objection(folders[0])}")
            : subvolume is null ? Reflinks(subject, mount, parent)
            : new Offer(
                new BtrfsSnapshot(subject.Source, subject.IsExcluded, subvolume, Path.Join(parent, subject.FolderName)),
                $"take a btrfs snapshot of {subvolume}");
    }

    private Offer Reflinks(CopySubject subject, MountPoint mount, string parent) =>
        !EntryCopy.HasReflinks(Paths.NearestExisting(parent)) ? Offer.None($"this {mount.Type} has neither snapshots nor reflinks to offer")
        : IsAuto && !WritesArchives ? Offer.None($"in a reflink copy, {part.Type} would take every file for a new one")
        : !CanKeepOwners(subject) ? Offer.None(ForeignOwners)
        : new Offer(NewStage(subject, parent), $"make a reflink copy on its {mount.Type}");

    private Task<bool> MayMountAsync(CancellationToken cancel) => step.Tools.CanRenameAsync(new Tool("/bin/sh").Call(), cancel);

    private Stage NewStage(CopySubject subject, string parent) =>
        new(subject.Source, subject.IsExcluded, Path.Join(parent, subject.FolderName), host.Clock, step);
}
