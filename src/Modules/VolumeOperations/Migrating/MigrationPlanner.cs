using Serilog;
using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Contracts.Steps;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Jobs;
using VBackup.Core.Model.Jobs;
using VBackup.Core.Platform.FileSystems;
using VBackup.Modules.VolumeOperations.Copying;
using VBackup.Modules.VolumeOperations.Running;
using VBackup.Modules.VolumeOperations.Volumes;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>Works out what moving the chosen containers and volumes takes, or refuses it. Changes nothing.</summary>
/// <param name="isNarrowed">Whether the user has named what is to move, and so expects the rest to stay.</param>
internal sealed class MigrationPlanner(
    Comparison engines, IReadOnlyList<Candidate> chosen, bool isNarrowed, bool starts, bool replace)
{
    private readonly List<string> _actions = [];
    private readonly List<string> _warnings = [];

    public async Task<VolumeOperationPlan> PlanAsync(ILogger log, CancellationToken cancel)
    {
        var byName = chosen.Where(one => one.Spec is not null).ToDictionary(one => one.Name, one => one.Spec!);
        var containers = ContainerFinder.InStartOrder([.. byName.Values.Select(one => one.Container)])
            .ConvertAll(one => byName[one.Name]);
        var images = await PlanImagesAsync(containers, cancel);
        var networks = await PlanNetworksAsync(containers, cancel);
        var payload = new MigrationPayload(containers, images, networks);
        await AddVolumesAsync(payload, log, cancel);

        var successors = starts
            ? containers.Select(one => one.Container)
                .Where(ContainerStopper.CanBeStopped)
                .Select(one => one.Name)
                .ToList()
            : [];
        var toStop = await ContainerFinder.ForVolumesAsync(
            engines.Source.Engine,
            [.. payload.Copies.Select(copy => copy.Source.Volume)],
            StopMode.Stop,
            successors,
            cancel);
        _actions.AddRange(containers.Where(one => engines.Target.Container(one.Container.Name) is null)
            .Select(one => $"create the container {one.Container.Name}"));
        _actions.AddRange(ContainerStopper.Describe(toStop.Where(one => !successors.Contains(one.Name)), StopMode.Stop)
            .Select(line => $"on the source, {line}"));
        if (successors.Count > 0)
        {
            _actions.Add($"stop {Words.List(successors)} on the source for good, and start on the target");
        }

        _warnings.AddRange(
            from container in containers.Select(one => one.Container)
            where starts && (container.State == ContainerState.Paused || successors.Count == 0)
            select $"{container.Name} is {Words.Of(container.State)} on the source, "
                + "so it is not started on the target");
        _warnings.AddRange(
            from name in successors
            where byName[name].Settings.Any(
                setting => setting.Key == "RestartPolicy" && $"{setting.Value?["Name"]}" == "always")
            select $"{name} restarts always, so the source starts it again when its engine restarts. "
                + "Remove it there once you are content");
        _warnings.AddRange(
            from other in engines.Candidates
            where starts && !isNarrowed && !other.CanMove && other.Spec?.Container.State == ContainerState.Running
            select $"{other.Name} keeps running on the source: {other.Remark}");
        var unmoved = Unmoved(payload).ToList();
        var title = Title();
        return new VolumeOperationPlan(
            new StepId(title, StepKind.Migrate),
            $"Move from {engines.Source.Engine.Address} to {engines.Target.Engine.Address}",
            [
                .. _actions,
                .. _warnings.Select(warning => $"warn: {warning}"),
                .. unmoved.Select(thing => $"not moved: {thing}"),
            ],
            (operation, token) =>
                new Migration(
                    operation, engines, payload with { Warnings = _warnings, Successors = successors }, replace)
                    .RunAsync(token))
        {
            Claims =
            [
                .. payload.Copies.Select(
                    copy => (LocatedVolume.KeyOf(engines.Target.Info, copy.Source.Name), $"{copy.Source.Name}")),
            ],
            DisturbsBackups = true,
        };
    }

    private static IEnumerable<string> Unmoved(MigrationPayload payload) =>
    [
        .. payload.Binds.Select(bind => $"the bind mount {bind.Path} of {bind.User.Name}"),
        .. payload.Volumes.Where(volume => volume.Backing is not null)
            .Select(volume => $"the data of the volume {volume.Name}, which lies in {volume.Backing}"),
        .. payload.Containers.Select(one => one.Container.ComposeLabel("project.working_dir"))
            .OfType<string>()
            .Distinct()
            .Select(folder => $"the Compose files in {folder}"),
        .. payload.Containers.Count > 0
            ? ["logs, and files that containers wrote outside their volumes"]
            : Array.Empty<string>(),
    ];

    private string Title()
    {
        if (chosen.Select(candidate => candidate.Project).Distinct().ToList() is [{ } project])
        {
            return project;
        }

        var first = new VolumeName(chosen[0].Name).Short;
        return chosen.Count > 1 ? $"{first} and {chosen.Count - 1} more" : first;
    }

    private async Task<Dictionary<string, ImageMove>> PlanImagesAsync(
        List<ContainerSpec> containers, CancellationToken cancel)
    {
        var images = new Dictionary<string, ImageMove>();
        foreach (var container in containers.Select(one => one.Container))
        {
            images[container.Name] = images.Values.FirstOrDefault(
                image => (image.Name, image.Original.Id) == (container.Image, container.ImageId))
                ?? await ImageMove.PlanAsync(engines, container, cancel);
        }

        _actions.AddRange(images.Values.Distinct().Select(image => image.Action).OfType<string>());
        return images;
    }

    private async Task<List<NetworkMove>> PlanNetworksAsync(List<ContainerSpec> containers, CancellationToken cancel)
    {
        var networks = new List<NetworkMove>();
        foreach (var network in containers.SelectMany(one => one.Endpoints).Where(one => one.Key != "bridge")
            .GroupBy(one => one.Key, one => one.Value))
        {
            if (await NetworkMove.PlanAsync(engines, network.Key, network, cancel) is { } missing)
            {
                networks.Add(missing);
            }
        }

        _actions.AddRange(networks.Select(network => $"create the network {network.Name}"));

        // Networks with fixed addresses come first,
        // so that a network that falls back on another subnet cannot take theirs.
        return [.. networks.OrderByDescending(network => network.HasFixedAddresses)];
    }

    private async Task AddVolumesAsync(MigrationPayload payload, ILogger log, CancellationToken cancel)
    {
        var volumes = engines.Source.Volumes
            .Where(volume => chosen.Any(one =>
                one.Spec?.Container.Mounts.Any(mount => mount.Source == volume.Name) ?? one.Name == volume.Name))
            .ToList();
        var sizes = volumes.Count > 0
            ? await engines.Source.Engine.SizesIfKnownAsync(log, cancel)
            : new Dictionary<string, long>();
        foreach (var volume in volumes.OrderBy(volume => volume.Name, StringComparer.Ordinal))
        {
            var name = new VolumeName(volume.Name);
            var there = engines.Target.Volume(volume.Name);
            payload.Volumes.Add((there ?? volume).Definition);

            // Where the user has copied a share or a folder into a plain volume, that copy is kept up to date.
            if (volume.Definition.Backing is { } backing
                && !(there is { Definition.Backing: null } && engines.WasCopied(volume.Name)))
            {
                if (there is null)
                {
                    _actions.Add($"create {name}");
                }
                else if (there.Definition.Backing is null)
                {
                    throw new BackupException(
                        $"{name} lies in {backing}, but on the target it is a plain one. Remove it there.");
                }
            }
            else if (there is not null && engines.Target.Containers.FirstOrDefault(
                user => user.State != ContainerState.Stopped && ContainerFinder.Uses(user, there)) is { } user)
            {
                if (!engines.WasCopied(volume.Name) || starts)
                {
                    throw new BackupException(
                        $"{name} cannot be copied while {user.Name} uses it on the target. Stop that there.");
                }

                _warnings.Add($"{name} is not copied again, because {user.Name} uses it on the target");
            }
            else
            {
                await AddCopyAsync(payload, name, sizes.TryGetValue(volume.Name, out var size) ? size : null, cancel);
            }
        }
    }

    private async Task AddCopyAsync(MigrationPayload payload, VolumeName name, long? size, CancellationToken cancel)
    {
        var source = await LocatedVolume.RequireAsync(
            engines.Source.Engine, engines.Source.Info, name, toFill: false, cancel);
        var target = await LocatedVolume.FindAsync(
            engines.Target.Engine, engines.Target.Info, name, toFill: true, cancel);
        if (target is { IsOnHost: true })
        {
            StagedCopy.RequireReplaceable(source, target, HostFileSystem.Instance, replace);
        }

        payload.Copies.Add((source, size));
        var sizeNote = size is { } bytes ? $", {Words.Size(bytes)}" : "";
        var targetNote = target switch
        {
            null => "",
            _ when replace => ", replacing all that it holds there",
            _ => ", if it is empty there or as last copied",
        };
        _actions.Add($"copy {name}{sizeNote}{targetNote}");
        _warnings.AddRange(
            from other in engines.Source.Containers
            where starts && ContainerStopper.CanBeStopped(other) && ContainerFinder.Uses(other, source.Volume)
                && chosen.All(one => one.Name != other.Name)
            select $"{other.Name} stays on the source and uses {name} too, so there will be two that grow apart");
    }
}
