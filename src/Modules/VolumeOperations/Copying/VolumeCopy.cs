using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;
using VBackup.Modules.VolumeOperations.Running;
using VBackup.Modules.VolumeOperations.Volumes;

namespace VBackup.Modules.VolumeOperations.Copying;

/// <summary>Copies a volume into another, on the same engine or a second one.</summary>
/// <param name="to">The target volume. Null to use the source's name.</param>
/// <param name="mode">Whether to stop or pause the source's containers. Null leaves them running.</param>
internal sealed class VolumeCopy(string from, string? to, StopMode? mode, bool replace)
{
    public async Task<VolumeOperationPlan> PlanAsync(
        IContainerEngine sourceEngine, IContainerEngine targetEngine, CancellationToken cancel)
    {
        var sourceInfo = await sourceEngine.DescribeAsync(cancel);
        var targetInfo = await targetEngine.DescribeAsync(cancel);
        var sourceName = await VolumeName.ResolveAsync(sourceEngine, from, cancel);
        var source = await LocatedVolume.RequireAsync(sourceEngine, sourceInfo, sourceName, toFill: false, cancel);
        if (to is null && source.Name.Within.Length > 0)
        {
            throw new UsageException($"{from} is only a folder of a volume. Name the target too.");
        }

        var name = to is null ? source.Name : await VolumeName.ResolveAsync(targetEngine, to, cancel);
        var target = await LocatedVolume.FindAsync(targetEngine, targetInfo, name, toFill: true, cancel);
        var isOneEngine = sourceInfo.Identity == targetInfo.Identity;
        if (target is not null && ShareData(source.Volume.Definition, target.Volume.Definition, isOneEngine))
        {
            throw new UsageException(
                "the source and the target are the same data. Name another volume, or another engine with --to.");
        }

        if (target is { IsOnHost: true })
        {
            StagedCopy.RequireReplaceable(source, target, HostFileSystem.Instance, replace);
        }

        var place = isOneEngine ? $"{name}" : $"{name} on {targetEngine.Address}";
        var action = target switch
        {
            null => $"create and fill {place}",
            _ when replace => $"replace all that is in {place}",
            _ => $"fill {place}, if it is empty or as the last copy left it",
        };
        var sourceActions = await VolumeQuiescer.DescribeAsync(sourceEngine, source.Volume, mode, cancel);
        var users = target is null ? [] : await VolumeSwap.ContainersAsync(targetEngine, target, cancel);
        return new VolumeOperationPlan(
            new StepId(source.Name.Short, StepKind.Copy),
            $"Copy {source.Name}",
            [
                action,
                .. sourceActions,
                .. ContainerStopper.Describe(users, StopMode.Stop).Select(line => $"on the target, {line}"),
            ],
            (operation, token) => RunAsync(operation, source, targetInfo, name, place, token))
        {
            Claims = [(LocatedVolume.KeyOf(targetInfo, name), $"{name}")],
            DisturbsBackups = mode is not null || target is not null,
        };
    }

    /// <summary>Two volumes may bind one folder.</summary>
    private static bool ShareData(VolumeDefinition source, VolumeDefinition target, bool isOneEngine) => isOneEngine
        && (source.Name == target.Name
            || (source.BoundPath is { } first && target.BoundPath is { } second && Paths.Overlap(first, second)));

    private async Task<StepSummary> RunAsync(
        VolumeOperation operation,
        LocatedVolume source,
        EngineInfo targetInfo,
        VolumeName name,
        string place,
        CancellationToken cancel)
    {
        var from = operation.Source;
        var to = operation.Target;
        if (await to.Engine.FindVolumeAsync(name.Volume, cancel) is null)
        {
            // Only a copy of the same name gets the labels. With them, Compose would take any other copy for the
            // original.
            var labels = name.Volume == source.Name.Volume
                ? source.Volume.Definition.Labels
                : new Dictionary<string, string>();
            operation.RecordNewVolumes([name.Volume]);
            await to.Engine.CreateVolumeAsync(
                VolumeDefinition.Plain(name.Volume) with { Labels = labels }, CancellationToken.None);
        }

        var target = await LocatedVolume.RequireAsync(to.Engine, targetInfo, name, toFill: true, cancel);
        var copy = new StagedCopy(operation, source, target, replace);
        var transfer = await copy.OpenAsync(expectedBytes: null, cancel);
        string? writerWarning = null;
        try
        {
            await transfer.PreCopyAsync(cancel);
            if (mode is { } stopMode)
            {
                var quiescer = new VolumeQuiescer(from, [source.Volume]);
                await quiescer.WhileStillAsync(
                    stopMode, [], token => transfer.FinishAsync(isStill: true, token), cancel);
            }
            else
            {
                writerWarning = await VolumeQuiescer.WriterWarningAsync(from.Engine, source.Volume, cancel);
                await transfer.FinishAsync(isStill: writerWarning is null, cancel);
            }
        }
        catch
        {
            copy.MentionLeftover();
            throw;
        }

        await from.Stopper.StartAgainAsync();
        await copy.CommitAsync(isSeeded: false, cancel);
        operation.KeepNewVolumes();
        if (writerWarning is not null)
        {
            from.Step.Warn($"the copy is not verified: {writerWarning}");
        }

        var verified = writerWarning is null ? ", verified" : "";
        var downtime = from.Step.Downtime.Summary + to.Step.Downtime.Summary;
        return new StepSummary(
            $"-> {place}, {Words.Size(transfer.BytesSent)} sent{verified}{downtime}", transfer.BytesSent);
    }
}
