using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Snapshots;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Core.Engine.Capturing;

/// <summary>One source that is to be copied, by a snapshot module or into a stage.</summary>
internal sealed class CopyRequest(
    SourceView source, Func<RawPath, bool>? isExcluded, SourceSize size, string tag, CapturePlaces places,
    StepContext step)
    : SnapshotRequest
{
    public override SourceView Source => source;

    public override Func<RawPath, bool>? IsExcluded => isExcluded;

    public override SourceMount Mount => ToSourceMount(MountPoint);

    public override IReadOnlyList<SourceMount> InnerMounts { get; } =
        [.. MountPoint.Within(source.Directory).Select(ToSourceMount)];

    public override string Tag => tag;

    public MountPoint MountPoint { get; } = MountPoint.Holding(source.Directory);

    public SourceSize Size => size;

    public string FolderIn(string parent) => Path.Join(parent, $".{tag}");

    public override CopyOffer InSaveDirectory(Func<string, CopyOffer> offer) =>
        places.Objection(places.State) is { } objection
            ? CopyOffer.None($"save_dir is no private place for a snapshot: {objection}")
            : offer(FolderIn(places.State));

    public override CopyOffer OnSameFileSystem(Func<string, CopyOffer> offer) =>
        InFirstPrivate(places.On(MountPoint, sameMountOnly: false), offer);

    /// <summary>Makes an offer with a private folder within the source's own mount, as reflinks require.</summary>
    public CopyOffer OnSameMount(Func<string, CopyOffer> offer) =>
        InFirstPrivate(places.On(MountPoint, sameMountOnly: true), offer);

    public override Task<bool> MayMountAsync(CancellationToken cancel) =>
        step.Tools.CanRenameAsync(new Tool("/bin/sh").Call(), cancel);

    private static SourceMount ToSourceMount(MountPoint mount) => new(mount.Path, mount.Root, mount.Type, mount.Source);

    private CopyOffer InFirstPrivate(IReadOnlyList<string> parents, Func<string, CopyOffer> offer) =>
        parents.FirstOrDefault(folder => places.Objection(folder) is null) is { } parent
            ? offer(FolderIn(parent))
            : CopyOffer.None($"its {Mount.Type} has no private place for a snapshot: {places.Objection(parents[0])}");
}
