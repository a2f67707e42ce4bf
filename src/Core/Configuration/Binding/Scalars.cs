using System.Globalization;
using System.Reflection;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Model;
using VBackup.Core.Platform.Files;
using VBackup.Core.Secrets;

namespace VBackup.Core.Configuration.Binding;

/// <summary>Reads single values: text, paths, switches, numbers, durations and choices.</summary>
internal static class Scalars
{
    // A thousand years: "never" for any frame, and still within what dates can hold.
    private const long LongestSeconds = 1000L * 366 * 86400;

    public static object Read(ConfigNode node, Type type, OptionKey key, string name, string baseDirectory)
    {
        var text = (node as ConfigValue)?.Text.Trim();
        var limits = key.Property.GetCustomAttribute<BetweenAttribute>();
        var minimum = limits?.Minimum ?? 0;

        if (type == typeof(bool))
        {
            if (!bool.TryParse(text, out var value))
            {
                throw Expected("true or false");
            }

            return value;
        }

        if (type == typeof(int))
        {
            var isWhole = decimal.TryParse(text, NumberStyles.Float, null, out var value) && decimal.IsInteger(value);
            if (isWhole && value >= minimum && value <= (limits?.Maximum ?? int.MaxValue))
            {
                return (int)value;
            }

            throw Expected(
                limits is null ? "a whole number, 0 or more" : $"a whole number from {minimum} to {limits.Maximum}");
        }

        if (type == typeof(TimeSpan))
        {
            if (Seconds(text) is { } value && value >= minimum && value <= (limits?.Maximum ?? LongestSeconds))
            {
                return TimeSpan.FromSeconds(value);
            }

            var range = limits is null
                ? ""
                : $", from {minimum} s to {Words.Duration(TimeSpan.FromSeconds(limits.Maximum))}";
            throw Expected($"seconds, or a duration such as \"90s\", \"15m\", \"2h\" or \"7d\"{range}");
        }

        if (type.IsEnum)
        {
            var choices = Enum.GetValues(type).Cast<Enum>().ToList();
            return choices.Find(choice => Words.Of(choice).Equals(text, StringComparison.OrdinalIgnoreCase))
                ?? throw NotOneOf(choices.Select(Words.Of), node, name);
        }

        if (text is null)
        {
            throw Expected("text in quotes");
        }

        if (type != typeof(string))
        {
            throw new ConfigException(
                node.Location, $"{name} is declared as {type.Name}, which options cannot be. Correct the plugin.");
        }

        RefuseLogin(node, key, name, text);
        var localPath = key.Property.GetCustomAttribute<LocalPathAttribute>();
        var isPath = localPath is not null && text.Length > 0 && (!localPath.OrName || LooksLikePath(text));
        return isPath ? Paths.Absolute(text, baseDirectory) : text;

        ConfigException Expected(string what) => Mismatch(node, name, what);
    }

    public static ConfigException NotOneOf(IEnumerable<string> choices, ConfigNode node, string name) =>
        Mismatch(node, name, $"one of {Words.List(choices.Select(choice => $"\"{choice}\""))}");

    private static ConfigException Mismatch(ConfigNode node, string name, string what)
    {
        var text = (node as ConfigValue)?.Text.Trim();
        return new(node.Location, $"{name} must be {what}{(text is null ? "" : $", not \"{text}\"")}.");
    }

    public static bool LooksLikePath(string text) => text.Contains('/') || text is "." or ".." or "~";

    /// <summary>
    /// Host names and paths are shown and stored everywhere, so a password must not become part of one.
    /// </summary>
    private static void RefuseLogin(ConfigNode node, OptionKey key, string name, string text)
    {
        var isHostName = key.Name is "host" or "hostname" or "address";
        if (isHostName && (ConnectionString.HasPassword(text) || ConnectionString.HasPassword($"host://{text}")))
        {
            throw new ConfigException(
                node.Location, $"{name} must be the name of a host, without a user or a password. Remove those.");
        }

        if (key.Property.IsDefined(typeof(LocalPathAttribute), true) && ConnectionString.HasPassword(text))
        {
            throw new ConfigException(
                node.Location, $"{name} must be a path on this machine, not a URL. Use a sync to reach a server.");
        }

        var isRemoteFolder =
            key.Name is "directory" or "directory_prefix" or "dirname" or "path_prefix" or "prefix" or "remote_path";
        if (isRemoteFolder && ConnectionString.HasPassword(text))
        {
            throw new ConfigException(
                node.Location, $"{name} must be a folder, not a URL. The server and the login have their own keys.");
        }
    }

    private static double? Seconds(string? text)
    {
        var (number, unit) = text?.ToLowerInvariant() switch
        {
            [.. var rest, 's'] => (rest, 1),
            [.. var rest, 'm'] => (rest, 60),
            [.. var rest, 'h'] => (rest, 3600),
            [.. var rest, 'd'] => (rest, 86400),
            var plain => (plain, 1),
        };
        return double.TryParse(number, NumberStyles.Float, null, out var value) ? value * unit : null;
    }
}
