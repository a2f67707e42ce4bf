using System.Text.Json.Serialization;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.Model.Jobs;

/// <summary>One job's share of a container's labels. Each backup writes it down, so that the job outlives the container.</summary>
/// <param name="Group">The part of the labels' names that tells the container's jobs apart.</param>
/// <param name="Values">By the last part of their names.</param>
/// <param name="Volumes">By the name of the source that each becomes.</param>
internal sealed record JobLabels(
    int Format, string Container, string Group, IReadOnlyDictionary<string, string> Values, IReadOnlyDictionary<string, string> Volumes)
{
    private const string GroupOfBareEnable = "data";

    /// <summary>Of plain characters only, as it may come from an image, and goes into paths.</summary>
    [JsonIgnore]
    public string JobName => string.Concat($"{Container}-{Group}".Select(c => char.IsAsciiLetterOrDigit(c) || c is '-' or '.' ? c : '_'));

    [JsonIgnore]
    public string Type => Values.GetValueOrDefault("type", "volume").ToLowerInvariant();

    /// <summary>Null if the label says neither.</summary>
    public static bool? IsEnabled(Container container, string prefix) =>
        container.Labels.GetValueOrDefault($"{prefix}.enable")?.Trim().ToLowerInvariant() switch
        {
            "true" or "1" or "yes" or "on" => true,
            "false" or "0" or "no" or "off" => false,
            _ => null,
        };

    /// <summary>None unless the container is enabled. That alone makes a job of its volumes.</summary>
    public static List<JobLabels> Of(Container container, string prefix)
    {
        if (container.IsOneOff || IsEnabled(container, prefix) != true)
        {
            return [];
        }

        // An anonymous volume has another name each time the container is created.
        var volumes = container.Mounts.Where(mount => !mount.IsBind)
            .DistinctBy(mount => mount.Source)
            .GroupBy(mount => mount.IsAnonymous ? mount.Target.Replace('/', '_') : mount.Source)
            .SelectMany(same => same.Select((mount, index) => (index == 0 ? same.Key : $"{same.Key}_{index}", mount.Source)))
            .ToDictionary();
        var groups =
            from label in container.Labels
            where label.Key.StartsWith($"{prefix}.", StringComparison.Ordinal) && label.Value.Trim().Length > 0
            let parts = label.Key[(prefix.Length + 1)..].Split('.', 2)
            where parts.Length == 2
            orderby label.Key
            group (Key: parts[1].ToLowerInvariant().Replace('_', '-'), Value: label.Value.Trim()) by parts[0] into labels
            select (labels.Key, Values: labels.DistinctBy(label => label.Key).ToDictionary());
        return
        [
            .. groups.DefaultIfEmpty((Key: GroupOfBareEnable, Values: []))
                .Select(group => new JobLabels(StateFile.Format, container.Name, group.Key, group.Values, volumes)),
        ];
    }
}
