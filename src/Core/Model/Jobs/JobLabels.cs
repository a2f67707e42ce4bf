using System.Text.Json.Serialization;
using VBackup.Core.Contracts.Containers;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.Model.Jobs;

/// <summary>
/// The labels of a container that define one job. Each backup stores them, so that the job outlives the container.
/// </summary>
/// <param name="Group">The part of the labels' names that tells the container's jobs apart.</param>
/// <param name="Values">The labels' values, by the last part of each label's name.</param>
/// <param name="Volumes">The container's volumes, by the name of the source that each volume becomes.</param>
internal sealed record JobLabels(
    int Format, string Container, string Group, IReadOnlyDictionary<string, string> Values,
    IReadOnlyDictionary<string, string> Volumes)
{
    private const string DefaultGroup = "data";

    /// <summary>
    /// The job's name. It has plain characters only, because labels may come from an image and the name goes into
    /// paths.
    /// </summary>
    [JsonIgnore]
    public string JobName =>
        string.Concat($"{Container}-{Group}".Select(c => char.IsAsciiLetterOrDigit(c) || c is '-' or '.' ? c : '_'));

    [JsonIgnore]
    public string Type => Values.GetValueOrDefault("type", "volume").ToLowerInvariant();

    /// <summary>
    /// The value of the <c>enable</c> label. Null if the label is missing, or says neither yes nor no.
    /// </summary>
    public static bool? IsEnabled(Container container, string prefix) =>
        container.Labels.GetValueOrDefault($"{prefix}.enable")?.Trim().ToLowerInvariant() switch
        {
            "true" or "1" or "yes" or "on" => true,
            "false" or "0" or "no" or "off" => false,
            _ => null,
        };

    /// <summary>
    /// The jobs that a container's labels define. Empty unless the container is enabled. The <c>enable</c> label alone
    /// makes one job of the container's volumes.
    /// </summary>
    public static List<JobLabels> Of(Container container, string prefix)
    {
        if (container.IsOneOff || IsEnabled(container, prefix) != true)
        {
            return [];
        }

        var volumes = VolumesBySourceName(container);
        var groups = ValuesByGroup(container, prefix).DefaultIfEmpty((Name: DefaultGroup, Values: []));
        return [.. groups.Select(group =>
            new JobLabels(StateFile.Format, container.Name, group.Name, group.Values, volumes))];
    }

    // An anonymous volume gets another name each time the container is created,
    // so its source is named after its target.
    private static Dictionary<string, string> VolumesBySourceName(Container container) => container.Mounts
        .Where(mount => !mount.IsBind)
        .DistinctBy(mount => mount.Source)
        .GroupBy(mount => mount.IsAnonymous ? mount.Target.Replace('/', '_') : mount.Source)
        .SelectMany(same =>
            same.Select((mount, index) => (index == 0 ? same.Key : $"{same.Key}_{index}", mount.Source)))
        .ToDictionary();

    /// <summary>Groups the labels of the form <c>PREFIX.GROUP.KEY</c> that have a value.</summary>
    private static IEnumerable<(string Name, Dictionary<string, string> Values)> ValuesByGroup(
        Container container, string prefix) =>
        from label in container.Labels
        where label.Key.StartsWith($"{prefix}.", StringComparison.Ordinal) && label.Value.Trim().Length > 0
        let parts = label.Key[(prefix.Length + 1)..].Split('.', 2)
        where parts.Length == 2
        orderby label.Key
        group (Key: parts[1].ToLowerInvariant().Replace('_', '-'), Value: label.Value.Trim()) by parts[0] into labels
        select (labels.Key, labels.DistinctBy(label => label.Key).ToDictionary());
}
