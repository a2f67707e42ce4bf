using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Files;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Capturing;

/// <summary>Works out whether a snapshot or a stage is possible for the sources of one step.</summary>
/// <param name="standIns">Null for a module that is given the path of the copy itself.</param>
internal sealed class CopyOffers(
    Settings settings, Lazy<IReadOnlyList<Configured<ISnapshotModule>>> modules,
    JobPart part, CapturePlaces places, StandInRules? standIns, StepContext step)
{
    // The disk needs room for the stage, for the backup, and for the services that share it.
    private const int FreeSpaceFactor = 3;
    private const long BytesPerFile = 4096;
    private const string ForeignOwners = "only root could copy the files with their owners";

    // Maps a folder to the size of all stages that are planned in it.
    private readonly Dictionary<string, long> _stagedBytes = [];

    private bool IsAuto => part.Setup.Capture == CaptureMethod.Auto;

    /// <summary>Whether a stage is of use. A mirror would send each file in it as a new one.</summary>
    private bool SuitsStages => part.Abilities.Archives is not null || part.Abilities.AddsSnapshots;

    public async Task<CopyOffer> SnapshotAsync(CopyRequest request, CancellationToken cancel)
    {
        var offer = await AnySnapshotAsync(request, cancel);
        if (offer.Copy is null || standIns is null)
        {
            return offer;
        }

        // A copy of reflinks is a stage in all but its cost.
        var objection = offer.Copy is Stage or FileStage
            ? await standIns.AgainstStageAsync(request, cancel)
            : await standIns.AgainstSnapshotAsync(request, cancel);
        return objection is null ? offer : CopyOffer.None(objection);
    }

    public async Task<CopyOffer> StageAsync(CopyRequest request, CancellationToken cancel)
    {
        if (IsAuto && !SuitsStages)
        {
            return CopyOffer.None($"{part.Type} is never staged");
        }

        var objection = standIns is null ? null : await standIns.AgainstStageAsync(request, cancel);
        return objection is null ? Staging(request) : CopyOffer.None(objection);
    }

    private CopyOffer Staging(CopyRequest request)
    {
        var own = request.MountPoint;
        if (IsAuto && !Stage.HasReliableTimes(own))
        {
            return CopyOffer.None($"{own.Type} may hide changes from a stage's second pass");
        }

        var parent = part.IsEncrypted ? PlaceForPlaintext(request) : places.State;
        if (parent is null)
        {
            return CopyOffer.None(
                "the job is encrypted, the source's own disk has no private place for a stage, "
                + "and no plaintext_dir has one");
        }

        var place = MountPoint.Holding(parent);
        var name = parent == places.State ? "save_dir" : parent;
        if (!place.IsNative)
        {
            return CopyOffer.None($"{name} is on {place.Type}, which is no place for a stage");
        }

        if (!CanKeepOwners(request))
        {
            return CopyOffer.None(ForeignOwners);
        }

        if (places.Objection(parent) is { } objection)
        {
            return CopyOffer.None($"{name} is no private place for a stage: {objection}");
        }

        _stagedBytes[parent] =
            _stagedBytes.GetValueOrDefault(parent) + request.Size.Bytes + (request.Size.Files * BytesPerFile);
        var free = new DriveInfo(Paths.NearestExisting(parent)).AvailableFreeSpace;
        var needed = _stagedBytes[parent] * (IsAuto ? FreeSpaceFactor : 1);
        if (free < needed)
        {
            return CopyOffer.None($"a stage needs {Words.Size(needed)} free in {name}, which has {Words.Size(free)}");
        }

        return new CopyOffer(
            NewStage(request, request.FolderIn(parent)),
            $"copy {Words.Size(request.Size.Bytes)} to {name}, which has {Words.Size(free)} free");
    }

    private string? PlaceForPlaintext(CopyRequest request)
    {
        var source = request.Source;
        var allowed = new PlaintextPlaces(settings, places).OnDisk([source.Directory], IsLeftOut);
        return allowed.FirstOrDefault(folder => MountPoint.Holding(folder).IsNative);

        bool IsLeftOut(string mount) =>
            !source.Overlaps(mount)
            || request.IsExcluded?.Invoke(RawPath.From(Paths.Below(source.Directory, mount)!)) == true;
    }

    private static bool CanKeepOwners(CopyRequest request)
    {
        try
        {
            return Environment.IsPrivilegedProcess
                || request.Source.Walk(request.IsExcluded).Select(entry => entry.Status)
                    .Append(request.Source.Status!.Value)
                    .All(status => status.User == Libc.EffectiveUser() && status.Group == Libc.EffectiveGroup());
        }
        catch (IOException)
        {
            return false;
        }
    }

    /// <summary>Asks each snapshot module in turn, and then tries reflinks.</summary>
    private async Task<CopyOffer> AnySnapshotAsync(CopyRequest request, CancellationToken cancel)
    {
        var refusals = new List<string>();
        foreach (var module in modules.Value)
        {
            if (await module.Instance.OfferAsync(request, step, cancel) is not { } offer)
            {
                continue;
            }

            if (offer.Copy is not null)
            {
                return offer;
            }

            refusals.Add(offer.Explanation);
        }

        var reflinks = Reflinks(request);
        return reflinks.Copy is null && refusals.Count > 0 ? CopyOffer.None(string.Join("; ", refusals)) : reflinks;
    }

    private CopyOffer Reflinks(CopyRequest request)
    {
        if (!CopyFolders.MayHaveReflinks(request.MountPoint))
        {
            return CopyOffer.None($"{request.Mount.Type} has no snapshots");
        }

        return request.RefuseInnerMounts() ?? request.OnSameMount(folder => ReflinksIn(folder, request));
    }

    private CopyOffer ReflinksIn(string folder, CopyRequest request)
    {
        if (!EntryCopy.HasReflinks(Paths.NearestExisting(Path.GetDirectoryName(folder)!)))
        {
            return CopyOffer.None($"this {request.Mount.Type} has neither snapshots nor reflinks to offer");
        }

        if (IsAuto && !SuitsStages)
        {
            return CopyOffer.None($"in a reflink copy, {part.Type} would take every file for a new one");
        }

        return CanKeepOwners(request)
            ? new CopyOffer(NewStage(request, folder), $"make a reflink copy on its {request.Mount.Type}")
            : CopyOffer.None(ForeignOwners);
    }

    private SourceCopy NewStage(CopyRequest request, string folder) => request.Source.IsFile
        ? new FileStage(request.Source, folder, step)
        : new Stage(request.Source, request.IsExcluded, folder, step);
}
