using MQTTnet;
using VBackup.Core.Configuration;

namespace VBackup.Modules.Mqtt;

/// <summary>The rules for topics that come from the config.</summary>
internal static class Topics
{
    public static IEnumerable<OptionProblem> RequireSingle(string key, string? topic) =>
        HasWildcards(topic) ? [new(key, $"{key} cannot hold the wildcards + and #. Name one topic.")] : [];

    public static bool HasWildcards(string? topic) => topic.AsSpan().ContainsAny('+', '#');

    /// <summary>Whether each wildcard is a level of its own, and # is only used as the last level.</summary>
    public static bool IsFilter(string filter) =>
        filter.Length > 0 && !filter.Contains("#/", StringComparison.Ordinal)
        && filter.Split('/').All(level => level is "+" or "#" || !HasWildcards(level));

    public static bool Matches(string filter, string topic) =>
        MqttTopicFilterComparer.Compare(topic, filter) == MqttTopicFilterCompareResult.IsMatch;

    /// <summary>Replaces the characters of a name that cannot be part of a topic level.</summary>
    public static string Level(string name) =>
        string.Concat(name.Select(c => c is '+' or '#' || char.IsControl(c) ? '_' : c));
}
