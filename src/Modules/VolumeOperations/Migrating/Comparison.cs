using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Platform;
using VBackup.Modules.VolumeOperations.Running;
using VBackup.Modules.VolumeOperations.Volumes;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>What the source has, and how each thing stands on the target.</summary>
internal sealed record Comparison(EngineInventory Source, EngineInventory Target, IReadOnlyList<Candidate> Candidates)
{
    private const string StackLabel = "com.docker.stack.namespace", ServiceLabel = "com.docker.swarm.service.name";

    public bool ChangesArchitecture => Source.Info.Architecture != Target.Info.Architecture;

    public static async Task<Comparison> MakeAsync(IContainerEngine from, IContainerEngine to, CancellationToken cancel)
    {
        var candidates = new List<Candidate>();
        var comparison = new Comparison(await EngineInventory.ReadAsync(from, cancel), await EngineInventory.ReadAsync(to, cancel), candidates);
        if (comparison.Source.Info.Identity == comparison.Target.Info.Identity)
        {
            throw new UsageException(
                $"{from.Address} and {to.Address} are the same engine. If one is a clone of the other, give it its own host name.");
        }

        foreach (var container in comparison.Source.Containers)
        {
            if (await comparison.Source.ReadBlueprintAsync(container, cancel) is { } blueprint)
            {
                var (standing, remark) = await comparison.JudgeAsync(blueprint, cancel);
                candidates.Add(new Candidate(container.Name, container.Project, standing, remark, blueprint));
            }
        }

        var carried = candidates.Where(candidate => candidate.Standing is not (Standing.Blocked or Standing.Differs))
            .SelectMany(candidate => candidate.Blueprint!.Container.Mounts, (_, mount) => mount.Source)
            .ToHashSet();
        candidates.AddRange(
            comparison.Source.Volumes.Where(volume => !carried.Contains(volume.Name)).OrderBy(volume => volume.Name, StringComparer.Ordinal)
                .Select(comparison.Judge));
        return comparison;
    }

    /// <summary>Whether the target's volume of that name has been filled from the source's.</summary>
    public bool WasCopied(string volume) => RecordOf(volume) is { Listings.Count: > 0 };

    private static string? Swarm(IReadOnlyDictionary<string, string> labels) =>
        labels.TryGetValue(StackLabel, out var stack) ? $"part of the Swarm stack {stack}; deploy that there"
        : labels.TryGetValue(ServiceLabel, out var service) ? $"part of the Swarm service {service}; create that there"
        : null;

    private CopyRecord? RecordOf(string volume) =>
        CopyRecord.Read(LocatedVolume.KeyOf(Source.Info, new(volume)), LocatedVolume.KeyOf(Target.Info, new(volume)));

    private Candidate Judge(Volume volume)
    {
        var (standing, remark) = Swarm(volume.Definition.Labels) is { } swarm ? (Standing.Blocked, swarm)
            : Volume.IsAnonymous(volume.Name) ? (Standing.Blocked, "anonymous, and no container that can move uses it")
            : Target.Volume(volume.Name) is null ? (Standing.Missing, "")
            : Target.Containers.Any(container => ContainerFinder.Uses(container, volume)) ? (Standing.Present, "in use there")
            : RecordOf(volume.Name) is not null ? (WasCopied(volume.Name) ? Standing.Copied : Standing.Missing, "")
            : (Standing.Present, "one of that name is there; `volume copy` fills it");
        return new Candidate(volume.Name, volume.Definition.Project, standing, remark, null);
    }

    private async Task<(Standing, string)> JudgeAsync(ContainerSpec blueprint, CancellationToken cancel)
    {
        var container = blueprint.Container;
        var obstacle = Swarm(container.Labels) ?? container switch
        {
            { IsSelf: true } => "vbackup itself runs in it",
            { IsDisposable: true } => "started with --rm, so a stop would delete it",
            { IsOneOff: true } => "a one-off of Compose",
            _ => null,
        };
        if (obstacle is not null)
        {
            return (Standing.Blocked, obstacle);
        }

        if (Target.Container(container.Name) is not { } namesake || await Target.ReadBlueprintAsync(namesake, cancel) is not { } twin)
        {
            return (Standing.Missing, "");
        }

        var differences = SettingsComparison.Essentials(blueprint, twin, hasOtherImage: ChangesArchitecture);
        if (!ChangesArchitecture
            && (await Source.Engine.FindImageAsync(container.ImageId, cancel))?.Content
                != (await Target.Engine.FindImageAsync(namesake.ImageId, cancel))?.Content)
        {
            differences.Insert(0, "Image");
        }

        return (differences.Count, namesake.State) switch
        {
            ( > 0, _) => (Standing.Differs, $"the target's container of that name differs in {Words.List(differences)}; remove it there"),
            (_, ContainerState.Stopped) => (
                Standing.Copied, SettingsComparison.Lacking(blueprint, twin) is [_, ..] lesser ? $"differs in {Words.List(lesser)}" : ""),
            _ => (Standing.Present, container.State == ContainerState.Running ? "runs on both engines" : "runs there"),
        };
    }
}
