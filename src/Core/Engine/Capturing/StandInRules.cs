using VBackup.Core.Contracts;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Engine.Capturing;

/// <summary>
/// The rules for a module whose tools find a copy mounted in the place of the source, as borg and restic do.
/// Each method says why a copy cannot be used, or returns null if it can.
/// </summary>
/// <param name="sources">All that the step reads, dumps included.</param>
internal sealed class StandInRules(
    Settings settings, Job job, JobPart part, IReadOnlyList<SourceView> sources, CapturePlaces places, StepContext step)
{
    /// <summary>
    /// In a stage each file is new to the tool, which reads all of them at every backup. Beyond this size, that costs
    /// more than the few seconds of downtime that a stage saves over a second pass are worth.
    /// </summary>
    private const long LargestAutomaticStage = 5_000_000_000;

    // The sizes of the sources for which a stage has been asked. The limit applies to their sum.
    private readonly Dictionary<CopyRequest, long> _stagedBytes = [];

    /// <summary>The folders that the tools write to.</summary>
    private string?[] WrittenFolders =>
    [
        settings.StateDirectory, step.Scratch.Common,
        part is SyncPart sync ? sync.Route.LocalDirectory : job.Store.Directory,
    ];

    public async Task<string?> AgainstSnapshotAsync(CopyRequest request, CancellationToken cancel) =>
        Hiding("a snapshot", request, WrittenFolders)
        ?? (request.Source.IsFile ? Replacing("a snapshot", request) : null)
        ?? await LackOfRightsAsync("a snapshot", request, cancel);

    /// <summary>A stage lacks all that the backup leaves out, so it hides more than a snapshot does.</summary>
    public async Task<string?> AgainstStageAsync(CopyRequest request, CancellationToken cancel)
    {
        if (part.Abilities.OptionAgainstStage is { } option)
        {
            return $"{option} would not work on a stage";
        }

        string?[] needed =
        [
            .. WrittenFolders, settings.BaseDirectory, settings.ConfigDirectory, Paths.Home, "/etc", "/usr",
            .. sources.Where(other => !ReferenceEquals(other, request.Source)).Select(other => other.Directory),
        ];
        return (part.Setup.Capture == CaptureMethod.Auto ? AgainstAutomaticStage(request) : null)
            ?? Hiding("a stage", request, needed)
            ?? Replacing("a stage", request)
            ?? await LackOfRightsAsync("a stage", request, cancel)
            ?? LossOfFlags(request, cancel);
    }

    private string? AgainstAutomaticStage(CopyRequest request)
    {
        _stagedBytes[request] = request.Size.Bytes;
        if (_stagedBytes.Values.Sum() > LargestAutomaticStage)
        {
            return $"{part.Type} would read all of a stage each time, "
                + $"and the sources have over {Words.Size(LargestAutomaticStage)}";
        }

        // The tool may have been told to stay on one file system.
        return LiveSource.MountsWithin(request.Source, request.IsExcluded).FirstOrDefault() is { } inner
            ? $"in a stage, {part.Type} could not tell that {inner.Path} is another file system"
            : null;
    }

    private string? Hiding(string copy, CopyRequest request, IEnumerable<string?> needed) =>
        needed.OfType<string>().Where(Path.IsPathRooted).Select(Paths.Real)
            .FirstOrDefault(path => Paths.Below(request.Source.Directory, path) is not null) is { } hidden
            ? $"{copy} in the source's place would hide {hidden} from {part.Type}"
            : null;

    /// <summary>
    /// The kernel drops a mount when its mount point is removed or replaced, which is how many programs save a file.
    /// The tool would then read the live data, with no sign of that.
    /// </summary>
    private string? Replacing(string copy, CopyRequest request) =>
        Path.GetDirectoryName(request.Source.Directory) is { } parent && places.WriterOf(parent) is { } writer
            ? $"{writer.Name} could replace the source while {part.Type} reads {copy} in its place"
            : null;

    private async Task<string?> LackOfRightsAsync(string copy, CopyRequest request, CancellationToken cancel) =>
        await request.MayMountAsync(cancel) ? null : $"to show {part.Type} {copy} takes the right to mount";

    private string? LossOfFlags(CopyRequest request, CancellationToken cancel)
    {
        try
        {
            return part.Abilities.StoresFileFlags
                && request.Source.Find(request.IsExcluded, status => status.HasFlags, cancel) is { } path
                ? $"a stage would lose the flags that chattr has set on ./{path}"
                : null;
        }
        catch (IOException error)
        {
            return error.Message;
        }
    }
}
