using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Engine.Containers;
using VBackup.Core.Platform;
using VBackup.Modules.VolumeOperations.Running;
using VBackup.Modules.VolumeOperations.Volumes;

namespace VBackup.Modules.VolumeOperations.Migrating;

/// <summary>The containers and volumes of the source, and how each of them stands on the target.</summary>
internal sealed record Comparison(EngineInventory Source, EngineInventory Target, IReadOnlyList<Candidate> Candidates)
{
    private const string StackLabel = "com.docker.stack.namespace";
    private const string ServiceLabel = "com.docker.swarm.service.name";

    public bool ChangesArchitecture => Source.Info.Architecture != Target.Info.Architecture;

    public static async Task<Comparison> MakeAsync(IContainerEngine from, IContainerEngine to, CancellationToken cancel)
    {
        var candidates = new List<Candidate>();
        var source = await EngineInventory.ReadAsync(from, cancel);
        var target = await EngineInventory.ReadAsync(to, cancel);
        var comparison = new Comparison(source, target, candidates);
        if (source.Info.Identity == target.Info.Identity)
        {
            throw new UsageException(
                $"{from.Address} and {to.Address} are the same engine. "
                + "If one is a clone of the other, give it its own host name.");
        }

        foreach (var container in source.Containers)
        {
            if (await source.ReadSpecAsync(container, cancel) is { } spec)
            {
                var (standing, remark) = await comparison.JudgeAsync(spec, cancel);
                candidates.Add(new Candidate(container.Name, container.Project, standing, remark, spec));
            }
        }

        var movedWithContainers = candidates
            .Where(candidate => candidate.Standing is not (Standing.Blocked or Standing.Differs))
            .SelectMany(candidate => candidate.Spec!.Container.Mounts, (_, mount) => mount.Source)
            .ToHashSet();
        var otherVolumes = source.Volumes
            .Where(volume => !movedWithContainers.Contains(volume.Name))
            .OrderBy(volume => volume.Name, StringComparer.Ordinal);
        candidates.AddRange(otherVolumes.Select(comparison.ToCandidate));
        return comparison;
    }

    /// <summary>Whether the target's volume of that name has been filled from the source's.</summary>
    public bool WasCopied(string volume) => RecordOf(volume) is { Listings.Count: > 0 };

    private static string? SwarmObstacle(IReadOnlyDictionary<string, string> labels)
    {
        if (labels.TryGetValue(StackLabel, out var stack))
        {
            return $"part of the Swarm stack {stack}; deploy that there";
        }

        return labels.TryGetValue(ServiceLabel, out var service)
            ? $"part of the Swarm service {service}; create that there"
            : null;
    }

    private CopyRecord? RecordOf(string volume) =>
        CopyRecord.Read(LocatedVolume.KeyOf(Source.Info, new(volume)), LocatedVolume.KeyOf(Target.Info, new(volume)));

    private Candidate ToCandidate(Volume volume)
    {
        var (standing, remark) = Judge(volume);
        return new Candidate(volume.Name, volume.Definition.Project, standing, remark, Spec: null);
    }

    private (Standing Standing, string Remark) Judge(Volume volume)
    {
        if (SwarmObstacle(volume.Definition.Labels) is { } obstacle)
        {
            return (Standing.Blocked, obstacle);
        }

        if (Volume.IsAnonymous(volume.Name))
        {
            return (Standing.Blocked, "anonymous, and no container that can move uses it");
        }

        if (Target.Volume(volume.Name) is null)
        {
            return (Standing.Missing, "");
        }

        if (Target.Containers.Any(container => ContainerFinder.Uses(container, volume)))
        {
            return (Standing.Present, "in use there");
        }

        if (RecordOf(volume.Name) is null)
        {
            return (Standing.Present, "one of that name is there; `volume copy` fills it");
        }

        return (WasCopied(volume.Name) ? Standing.Copied : Standing.Missing, "");
    }

    private async Task<(Standing Standing, string Remark)> JudgeAsync(ContainerSpec spec, CancellationToken cancel)
    {
        var container = spec.Container;
        var obstacle = SwarmObstacle(container.Labels) ?? container switch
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

        if (Target.Container(container.Name) is not { } namesake
            || await Target.ReadSpecAsync(namesake, cancel) is not { } twin)
        {
            return (Standing.Missing, "");
        }

        var differences = SettingsComparison.Essentials(spec, twin, hasOtherImage: ChangesArchitecture);
        if (!ChangesArchitecture)
        {
            var sourceImage = await Source.Engine.FindImageAsync(container.ImageId, cancel);
            var targetImage = await Target.Engine.FindImageAsync(namesake.ImageId, cancel);
            if (sourceImage?.Content != targetImage?.Content)
            {
                differences.Insert(0, "Image");
            }
        }

        if (differences.Count > 0)
        {
            return (
                Standing.Differs,
                $"the target's container of that name differs in {Words.List(differences)}; remove it there");
        }

        if (namesake.State == ContainerState.Stopped)
        {
            var minor = SettingsComparison.Lacking(spec, twin);
            return (Standing.Copied, minor.Count > 0 ? $"differs in {Words.List(minor)}" : "");
        }

        return (Standing.Present, container.State == ContainerState.Running ? "runs on both engines" : "runs there");
    }
}
