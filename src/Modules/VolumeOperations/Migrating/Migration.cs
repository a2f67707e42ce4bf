using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Model.Jobs;
using VBackup.Modules.VolumeOperations.Copying;
using VBackup.Modules.VolumeOperations.Running;
using VBackup.Modules.VolumeOperations.Volumes;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>
/// Carries out a migration. All that can be done while the source runs comes first. Each part skips what an earlier run has done,
/// and the errand starts the source's containers on every way out.
/// </summary>
internal sealed class Migration(VolumeOperation operation, Comparison engines, MigrationPayload payload, bool replace)
{
    private readonly Dictionary<ImageMove, string> _images = [];
    private readonly List<(StagedCopy Copy, ITransfer Transfer)> _copies = [];
    private readonly SourceWatch _watch = new(operation.Source, payload);
    private EngineInventory _there = engines.Target;
    private long _imageBytes;

    private IContainerEngine Target => operation.Target.Engine;

    private StepContext Step => operation.Source.Step;

    public async Task<StepSummary> RunAsync(CancellationToken cancel)
    {
        await RequireRoomInVolumesAsync(cancel);
        foreach (var image in payload.Images.Values.Distinct())
        {
            (_images[image], var bytes) = await image.RunAsync(operation.Source.Engine, Target, Step, cancel);
            _imageBytes += bytes;
        }

        await CheckHostPathsAsync(cancel);
        foreach (var network in payload.Networks)
        {
            await network.RunAsync(Target, Step);
        }

        try
        {
            await PreCopyAsync(cancel);
            await new VolumeQuiescer(operation.Source, [.. payload.Copies.Select(copy => copy.Source.Volume)])
                .WhileStillAsync(StopMode.Stop, payload.Successors, FinishCopiesAsync, cancel);
            await RequireVolumesUnusedAsync(cancel);
        }
        catch
        {
            _copies.ForEach(one => one.Copy.MentionLeftover());
            throw;
        }

        if (payload.Successors.Count == 0)
        {
            await operation.Source.Stopper.StartAgainAsync();
        }

        await InstallAsync(cancel);
        operation.KeepNewVolumes();
        await new Cutover(operation, payload, _watch).RunAsync(cancel);
        payload.Cautions.ToList().ForEach(Step.Warn);
        return Summary();
    }

    /// <summary>A plan cannot look into a volume that takes a helper. This does, before anything is sent.</summary>
    private async Task RequireRoomInVolumesAsync(CancellationToken cancel)
    {
        foreach (var (source, _) in payload.Copies)
        {
            if (await LocatedVolume.FindAsync(Target, engines.Target.Info, source.Name, toFill: true, cancel) is { } existing)
            {
                new StagedCopy(operation, source, existing, replace).RequireReplaceable();
            }
        }
    }

    /// <summary>Docker would make an empty folder of a missing one, and the service start as if it were new.</summary>
    private async Task CheckHostPathsAsync(CancellationToken cancel)
    {
        var missing = new List<(string Path, Container User)>();
        foreach (var (path, user) in payload.HostPaths)
        {
            cancel.ThrowIfCancellationRequested();
            missing.AddRange(await Target.RawApi.HasPathAsync(path, _images[payload.Images[user.Name]]) ? [] : [(path, user)]);
        }

        if (missing.Count > 0)
        {
            var lack = $"the target's machine lacks {Words.List(missing.Select(one => $"{one.Path} (for {one.User.Name})"))}";
            Step.Warn(missing.Exists(one => payload.Successors.Contains(one.User.Name))
                ? throw new BackupException($"{lack}. Copy that there, as with rsync -a, and run this again.")
                : $"{lack}. Copy that there before a start");
        }
    }

    private async Task PreCopyAsync(CancellationToken cancel)
    {
        // First, or after a kill they would pass for the target's own.
        payload.Copies.ForEach(copy => CopyRecord.Begin(copy.Source.Key, LocatedVolume.KeyOf(engines.Target.Info, copy.Source.Name)));
        var missing = payload.Volumes.FindAll(volume => engines.Target.Volume(volume.Name) is null);
        operation.RecordNewVolumes(missing.ConvertAll(volume => volume.Name));
        foreach (var volume in missing)
        {
            await Target.CreateVolumeAsync(volume, CancellationToken.None);
        }

        foreach (var (source, size) in payload.Copies)
        {
            var target = await LocatedVolume.RequireAsync(Target, engines.Target.Info, source.Name, toFill: true, cancel);
            var copy = new StagedCopy(operation, source, target, replace);
            _copies.Add((copy, await copy.OpenAsync(size, cancel)));
            await _copies[^1].Transfer.PreCopyAsync(cancel);
        }
    }

    /// <summary>The plan has seen to that, but perhaps hours ago.</summary>
    private async Task RequireVolumesUnusedAsync(CancellationToken cancel)
    {
        foreach (var user in await Target.ListActiveAsync(cancel))
        {
            if (_copies.Select(one => one.Copy.Target).FirstOrDefault(site => ContainerFinder.Uses(user, site.Volume)) is { } used)
            {
                throw new BackupException($"on the target, {user.Name} started to use {used.Name} meanwhile. Stop that there.");
            }
        }
    }

    private async Task FinishCopiesAsync(CancellationToken cancel)
    {
        await _watch.BeginAsync(cancel);
        foreach (var (copy, transfer) in _copies)
        {
            await transfer.FinishAsync(isStill: true, cancel);
            Step.Log.Information("copied and verified {Volume:l}, {Size:l} sent", $"{copy.Source.Name}", Words.Size(transfer.BytesSent));
        }
    }

    /// <summary>
    /// The data first, as someone could start a container. But creating one fills an empty volume from its image, so those come last.
    /// </summary>
    private async Task InstallAsync(CancellationToken cancel)
    {
        var copies = _copies.Select(one => one.Copy).ToLookup(copy => copy.IsEmpty());
        foreach (var copy in copies[false])
        {
            Step.Progress($"{copy.Source.Name.Short}: putting in place");
            await copy.CommitAsync(isSeeded: false, cancel);
        }

        copies[true].ToList().ForEach(copy => copy.RequireReplaceable());
        try
        {
            foreach (var blueprint in payload.Containers)
            {
                cancel.ThrowIfCancellationRequested();
                await CreateAsync(blueprint, cancel);
            }
        }
        finally
        {
            foreach (var copy in copies[true])
            {
                await copy.CommitAsync(isSeeded: true, CancellationToken.None);
            }
        }
    }

    private async Task CreateAsync(ContainerSpec blueprint, CancellationToken cancel)
    {
        var name = blueprint.Container.Name;
        Step.Progress($"{name}: creating");
        if (engines.Target.Container(name) is null)
        {
            var warnings = await Target.RawApi.CreateContainerAsync(name, blueprint.ToRequest(_images[payload.Images[name]]));
            warnings.ToList().ForEach(warning => Step.Warn($"{name}: {warning}"));
        }

        var created = await Target.FindContainerAsync(name, cancel);
        _there = _there with { Containers = [.. _there.Containers, .. created is null ? [] : new[] { created }] };
        var twin = created is null ? null : await _there.ReadBlueprintAsync(created, cancel);
        var differences = SettingsComparison.Lacking(blueprint, twin ?? throw new BackupException($"{name} has gone from the target."));
        if (differences.Count > 0)
        {
            var problem = $"on the target, {name} differs in {Words.List(differences)}";
            Step.Warn(
                differences.Exists(SettingsComparison.IsEssential) ? throw new BackupException($"{problem}. Remove it there.") : problem);
        }

        foreach (var (network, endpoint) in blueprint.Endpoints.Where(endpoint => !twin.Endpoints.ContainsKey(endpoint.Key)))
        {
            await Target.RawApi.ConnectAsync(name, network, endpoint);
        }
    }

    private StepSummary Summary()
    {
        var bytes = _imageBytes + _copies.Sum(one => one.Transfer.BytesSent);
        var moved = $"{Words.Count(payload.Containers.Count, "container")} and {Words.Count(_copies.Count, "volume")}";
        var ending = payload.Successors.Count > 0
            ? $"; {Words.List(payload.Successors)} now running there, and stopped on the source"
            : operation.Source.Step.Downtime.Summary + (payload.Containers.Any(one => ContainerStopper.CanBeStopped(one.Container))
                ? "; nothing was started there. To switch over, run this again with --start"
                : "");
        return new StepSummary($"{moved} -> {Target.Address}, {Words.Size(bytes)} sent{ending}", bytes);
    }
}
