using System.Text.RegularExpressions;
using VBackup.Cli.Invoking;
using VBackup.Core;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Onboarding.Discovering;

namespace VBackup.Cli.Commands.Volumes;

/// <summary>What is known of a volume, as the JSON output has it.</summary>
/// <param name="Bytes">Null where the engine cannot measure it.</param>
/// <param name="CoveredBy">The names of the jobs that back up the volume.</param>
internal sealed partial record VolumeDetails(
    string Name, long? Bytes, IReadOnlyList<VolumeDetails.Use> UsedBy, IReadOnlyList<string> CoveredBy, string Driver,
    IReadOnlyDictionary<string, string> Options, IReadOnlyDictionary<string, string> Labels)
{
    public static async Task<List<VolumeDetails>> GatherAsync(Invocation invocation, VolumeCommandContext context)
    {
        var engine = context.Source.Engine;
        var cancel = invocation.Cancel;
        var state = new EngineState(await engine.ListAsync(label: null, cancel), await engine.ListVolumesAsync(cancel));
        var sizes = await engine.SizesIfKnownAsync(invocation.Log, cancel);
        var jobs = CoveringJobs(invocation, context, state);
        return
        [
            .. from volume in state.Volumes
               orderby Volume.IsAnonymous(volume.Name), volume.Name
               let uses = from container in state.Containers
                          from mount in container.Mounts
                          where mount.Source == volume.Name
                          select new Use(container.Name, container.State, mount.Target, mount.Writable)
               select new VolumeDetails(
                   volume.Name, sizes.TryGetValue(volume.Name, out var size) ? size : null, [.. uses],
                   jobs.GetValueOrDefault(volume.Name, []), volume.Definition.Driver,
                   WithoutPasswords(volume.Definition.Options), volume.Definition.Labels),
        ];
    }

    public string SizeInWords() => Bytes is { } bytes ? Words.Size(bytes) : "-";

    /// <summary>Masks passwords. A CIFS share has its password among its mount options.</summary>
    private static Dictionary<string, string> WithoutPasswords(IReadOnlyDictionary<string, string> options) =>
        options.ToDictionary(
            option => option.Key,
            option => Password().Replace($"{option.Key}={option.Value}", "***")[(option.Key.Length + 1)..]);

    [GeneratedRegex(@"(?<=(pass|secret)\w*=)(,,|[^,])*", RegexOptions.IgnoreCase)]
    private static partial Regex Password();

    /// <summary>The jobs name volumes of the config's own engine only.</summary>
    private static Dictionary<string, IReadOnlyList<string>> CoveringJobs(
        Invocation invocation, VolumeCommandContext context, EngineState state) =>
        context.Config is { MayHaveJobs: true } && invocation.Services.Engine.Address == context.Source.Engine.Address
            ? invocation.Services.NewInventory(invocation.Loader.Load().UsableJobs, state).Classify([])
                .Where(finding => finding.Volume is not null)
                .ToDictionary(finding => finding.Source, finding => finding.CoveredBy)
            : [];

    internal sealed record Use(string Container, ContainerState State, string Target, bool Writable);
}
