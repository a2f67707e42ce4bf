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
/// <param name="to">Null for the source's own name.</param>
/// <param name="mode">Null to hold no container of the source.</param>
internal sealed class VolumeCopy(string from, string? to, StopMode? mode, bool replace)
{
    public async Task<VolumeOperationPlan> PlanAsync(IContainerEngine sourceEngine, IContainerEngine targetEngine, CancellationToken cancel)
    {
        var (sourceInfo, targetInfo) = (await sourceEngine.DescribeAsync(cancel), await targetEngine.DescribeAsync(cancel));
        var source = await LocatedVolume.RequireAsync(
            sourceEngine, sourceInfo, await VolumeName.ResolveAsync(sourceEngine, from, cancel), toFill: false, cancel);
        var name = to is not null ? await VolumeName.ResolveAsync(targetEngine, to, cancel)
            : source.Name.Within.Length == 0 ? source.Name
            : throw new UsageException($"{from} is only a folder of a volume. Name the target too.");
        var target = await LocatedVolume.FindAsync(targetEngine, targetInfo, name, toFill: true, cancel);
        var isOneEngine = sourceInfo.Identity == targetInfo.Identity;
        if (target is not null && ShareData(source.Volume.Definition, target.Volume.Definition, isOneEngine))
        {
            throw new UsageException("the source and the target are the same data. Name another volume, or another engine with --to.");
        }

        if (target is { IsOnHost: true })
        {
            StagedCopy.RequireReplaceable(source, target, HostFileSystem.Instance, replace);
        }

        var place = isOneEngine ? $"{name}" : $"{name} on {targetEngine.Address}";
        var action = target is null ? $"create and fill {place}"
            : replace ? $"replace all that is in {place}"
            : $"fill {place}, if it is empty or as the last copy left it";
        var holds = await VolumeQuiescer.DescribeAsync(sourceEngine, source.Volume, mode, cancel);
        var users = target is null ? [] : await VolumeSwap.ContainersAsync(targetEngine, target, cancel);
        return new VolumeOperationPlan(
            new StepId(source.Name.Short, StepKind.Copy),
            $"Copy {source.Name}",
            [action, .. holds, .. ContainerStopper.Describe(users, StopMode.Stop).Select(line => $"on the target, {line}")],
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
        VolumeOperation operation, LocatedVolume source, EngineInfo targetInfo, VolumeName name, string place, CancellationToken cancel)
    {
        var (from, to) = (operation.Source, operation.Target);
        if (await to.Engine.FindVolumeAsync(name.Volume, cancel) is null)
        {
            // Under another name, Compose would take the labels for those of a volume that it is not.
            var labels = name.Volume == source.Name.Volume ? source.Volume.Definition.Labels : new Dictionary<string, string>();
            operation.RecordNewVolumes([name.Volume]);
            await to.Engine.CreateVolumeAsync(VolumeDefinition.Plain(name.Volume) with { Labels = labels }, CancellationToken.None);
        }

        var copy = new StagedCopy(
            operation, source, await LocatedVolume.RequireAsync(to.Engine, targetInfo, name, toFill: true, cancel), replace);
        var transfer = await copy.OpenAsync(expectedBytes: null, cancel);
        string? unheld;
        try
        {
            await transfer.PreCopyAsync(cancel);
            unheld = mode is null ? await VolumeQuiescer.UnheldAsync(from.Engine, source.Volume, cancel) : null;
            await (mode is { } held
                ? new VolumeQuiescer(from, [source.Volume]).WhileStillAsync(held, [], still => transfer.FinishAsync(true, still), cancel)
                : transfer.FinishAsync(isStill: unheld is null, cancel));
        }
        catch
        {
            copy.MentionLeftover();
            throw;
        }

        await from.Stopper.StartAgainAsync();
        await copy.CommitAsync(isSeeded: false, cancel);
        operation.KeepNewVolumes();
        if (unheld is not null)
        {
            from.Step.Warn($"the copy is not verified: {unheld}");
        }

        return new StepSummary(
            $"-> {place}, {Words.Size(transfer.BytesSent)} sent{(unheld is null ? ", verified" : "")}{from.Step.Downtime.Summary}{to.Step.Downtime.Summary}",
            transfer.BytesSent);
    }
}
