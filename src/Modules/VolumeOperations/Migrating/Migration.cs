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
/// Carries out a migration. All that can be done while the source runs comes first. Each part skips what an earlier run
/// has done, and the operation's runner starts the source's containers again on every way out.
/// </summary>
internal sealed class Migration(VolumeOperation operation, Comparison engines, MigrationPayload payload, bool replace)
{
    private readonly Dictionary<ImageMove, string> _images = [];
    private readonly List<(StagedCopy Copy, ITransfer Transfer)> _copies = [];
    private readonly SourceWatch _watch = new(operation.Source, payload);
    private EngineInventory _targetInventory = engines.Target;
    private long _imageBytes;

    private IContainerEngine Target => operation.Target.Engine;

    private StepContext Step => operation.Source.Step;

    public async Task<StepSummary> RunAsync(CancellationToken cancel)
    {
        await RequireVolumesReplaceableAsync(cancel);
        foreach (var image in payload.Images.Values.Distinct())
        {
            var (reference, bytes) = await image.RunAsync(operation.Source.Engine, Target, Step, cancel);
            _images[image] = reference;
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
        foreach (var warning in payload.Warnings)
        {
            Step.Warn(warning);
        }

        return Summary();
    }

    /// <summary>
    /// Checks that the target's volumes may be replaced, before anything is sent. The plan could not look into those
    /// that only a helper container can read.
    /// </summary>
    private async Task RequireVolumesReplaceableAsync(CancellationToken cancel)
    {
        foreach (var (source, _) in payload.Copies)
        {
            if (await LocatedVolume.FindAsync(Target, engines.Target.Info, source.Name, toFill: true, cancel)
                is { } existing)
            {
                new StagedCopy(operation, source, existing, replace).RequireReplaceable();
            }
        }
    }

    /// <summary>
    /// Docker would create a missing host path as an empty folder, and the service would start as if it were new.
    /// </summary>
    private async Task CheckHostPathsAsync(CancellationToken cancel)
    {
        var missing = new List<(string Path, Container User)>();
        foreach (var (path, user) in payload.HostPaths)
        {
            cancel.ThrowIfCancellationRequested();
            if (!await Target.RawApi.HasPathAsync(path, _images[payload.Images[user.Name]]))
            {
                missing.Add((path, user));
            }
        }

        if (missing.Count > 0)
        {
            var lack = "the target's machine lacks "
                + $"{Words.List(missing.Select(one => $"{one.Path} (for {one.User.Name})"))}";
            if (missing.Exists(one => payload.Successors.Contains(one.User.Name)))
            {
                throw new BackupException($"{lack}. Copy that there, as with rsync -a, and run this again.");
            }

            Step.Warn($"{lack}. Copy that there before a start");
        }
    }

    private async Task PreCopyAsync(CancellationToken cancel)
    {
        // The records come first. Otherwise, after a kill, the new volumes would pass for the target's own.
        payload.Copies.ForEach(
            copy => CopyRecord.Begin(copy.Source.Key, LocatedVolume.KeyOf(engines.Target.Info, copy.Source.Name)));
        var missing = payload.Volumes.FindAll(volume => engines.Target.Volume(volume.Name) is null);
        operation.RecordNewVolumes(missing.ConvertAll(volume => volume.Name));
        foreach (var volume in missing)
        {
            await Target.CreateVolumeAsync(volume, CancellationToken.None);
        }

        foreach (var (source, size) in payload.Copies)
        {
            var target = await LocatedVolume.RequireAsync(
                Target, engines.Target.Info, source.Name, toFill: true, cancel);
            var copy = new StagedCopy(operation, source, target, replace);
            var transfer = await copy.OpenAsync(size, cancel);
            _copies.Add((copy, transfer));
            await transfer.PreCopyAsync(cancel);
        }
    }

    /// <summary>Checks again that no container uses the target's volumes. The plan's check may be hours old.</summary>
    private async Task RequireVolumesUnusedAsync(CancellationToken cancel)
    {
        foreach (var user in await Target.ListActiveAsync(cancel))
        {
            if (_copies.Select(one => one.Copy.Target)
                .FirstOrDefault(located => ContainerFinder.Uses(user, located.Volume)) is { } used)
            {
                throw new BackupException(
                    $"on the target, {user.Name} started to use {used.Name} meanwhile. Stop that there.");
            }
        }
    }

    private async Task FinishCopiesAsync(CancellationToken cancel)
    {
        await _watch.BeginAsync(cancel);
        foreach (var (copy, transfer) in _copies)
        {
            await transfer.FinishAsync(isStill: true, cancel);
            Step.Log.Information(
                "copied and verified {Volume:l}, {Size:l} sent",
                $"{copy.Source.Name}",
                Words.Size(transfer.BytesSent));
        }
    }

    /// <summary>
    /// Puts the data in place before it creates the containers, because someone could start one. Empty volumes come
    /// last, because creating a container fills an empty volume from the image.
    /// </summary>
    private async Task InstallAsync(CancellationToken cancel)
    {
        var copiesByEmptiness = _copies.Select(one => one.Copy).ToLookup(copy => copy.IsEmpty());
        var filledCopies = copiesByEmptiness[false];
        var emptyCopies = copiesByEmptiness[true];
        foreach (var copy in filledCopies)
        {
            Step.Progress($"{copy.Source.Name.Short}: putting in place");
            await copy.CommitAsync(isSeeded: false, cancel);
        }

        foreach (var copy in emptyCopies)
        {
            copy.RequireReplaceable();
        }

        try
        {
            foreach (var spec in payload.Containers)
            {
                cancel.ThrowIfCancellationRequested();
                await CreateAsync(spec, cancel);
            }
        }
        finally
        {
            foreach (var copy in emptyCopies)
            {
                await copy.CommitAsync(isSeeded: true, CancellationToken.None);
            }
        }
    }

    private async Task CreateAsync(ContainerSpec spec, CancellationToken cancel)
    {
        var name = spec.Container.Name;
        Step.Progress($"{name}: creating");
        if (engines.Target.Container(name) is null)
        {
            var request = spec.ToRequest(_images[payload.Images[name]], await Target.RawApi.ReadVersionAsync(cancel));
            foreach (var warning in await Target.RawApi.CreateContainerAsync(name, request))
            {
                Step.Warn($"{name}: {warning}");
            }
        }

        var created = await Target.FindContainerAsync(name, cancel) ?? throw GoneFromTarget(name);
        _targetInventory = _targetInventory with { Containers = [.. _targetInventory.Containers, created] };
        var twin = await _targetInventory.ReadSpecAsync(created, cancel) ?? throw GoneFromTarget(name);
        var differences = SettingsComparison.Lacking(spec, twin);
        if (differences.Count > 0)
        {
            var problem = $"on the target, {name} differs in {Words.List(differences)}";
            if (differences.Exists(SettingsComparison.IsEssential))
            {
                throw new BackupException($"{problem}. Remove it there.");
            }

            Step.Warn(problem);
        }

        foreach (var (network, endpoint) in spec.Endpoints.Where(endpoint => !twin.Endpoints.ContainsKey(endpoint.Key)))
        {
            await Target.RawApi.ConnectAsync(name, network, endpoint);
        }
    }

    private static BackupException GoneFromTarget(string container) => new($"{container} has gone from the target.");

    private StepSummary Summary()
    {
        var bytes = _imageBytes + _copies.Sum(one => one.Transfer.BytesSent);
        var moved = $"{Words.Count(payload.Containers.Count, "container")} and {Words.Count(_copies.Count, "volume")}";
        return new StepSummary($"{moved} -> {Target.Address}, {Words.Size(bytes)} sent{SummaryEnding()}", bytes);
    }

    private string SummaryEnding()
    {
        if (payload.Successors.Count > 0)
        {
            return $"; {Words.List(payload.Successors)} now running there, and stopped on the source";
        }

        var downtime = operation.Source.Step.Downtime.Summary;
        var canSwitchOver = payload.Containers.Any(spec => ContainerStopper.CanBeStopped(spec.Container));
        return canSwitchOver
            ? $"{downtime}; nothing was started there. To switch over, run this again with --start"
            : downtime;
    }
}
