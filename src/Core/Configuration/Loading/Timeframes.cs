using VBackup.Core.Configuration.Binding;
using VBackup.Core.Configuration.Reading;
using VBackup.Core.Jobs;
using VBackup.Core.Model;
using VBackup.Core.Model.BaseConfig;
using VBackup.Core.Platform;

namespace VBackup.Core.Configuration.Loading;

/// <summary>
/// The frames that jobs may name: those of <c>timeframes.json</c>, or without that file the built-in ones.
/// </summary>
internal sealed class Timeframes(IReadOnlyList<(string Key, Frame Frame)> frames)
{
    public const string Daily = "DAILY";

    private static readonly Frame[] BuiltIn =
    [
        new("HOURLY", TimeSpan.FromHours(1)),
        new(Daily, TimeSpan.FromDays(1)),
        new("WEEKLY", TimeSpan.FromDays(7)),
        new("MONTHLY", TimeSpan.FromDays(30)),
        new("YEARLY", TimeSpan.FromDays(365)),
    ];

    public static IReadOnlyList<string> BuiltInIdentifiers => [.. BuiltIn.Select(frame => frame.Identifier)];

    public IReadOnlyList<string> Identifiers { get; } = [.. frames.Select(entry => entry.Frame.Identifier).Distinct()];

    /// <summary>The frame of a step that names none. <c>timeframes.json</c> may define it, but need not.</summary>
    public Frame DailyFrame => With(Daily).Find(new ConfigValue(new Location(""), Daily));

    public static Timeframes Load(Settings settings, OptionsBinder binder)
    {
        if (!File.Exists(settings.TimeframesFile))
        {
            return new Timeframes([.. BuiltIn.Select(frame => (frame.Identifier, frame))]);
        }

        var file = OptionsBinder.AsSection(
            ConfigParser.ParseFile(settings.TimeframesFile, settings.Shown(settings.TimeframesFile)), "");
        var defined = new List<(string Key, Frame Frame)>();
        foreach (var entry in file.Entries)
        {
            var definition = binder.Bind<Definition>(entry.Value, entry.Key);
            var identifier = definition.Identifier ?? entry.Key;
            if (NameRules.Problem("frame identifier", identifier) is { } problem)
            {
                throw new ConfigException(entry.Location, problem);
            }

            defined.Add((entry.Key, new Frame(identifier, definition.Interval)));
        }

        return new Timeframes(defined);
    }

    /// <summary>Adds a built-in frame. A frame of the same name in the file takes precedence.</summary>
    public Timeframes With(string identifier) =>
        new(
        [
            .. frames,
            .. BuiltIn.Where(frame => frame.Identifier == identifier).Select(frame => (frame.Identifier, frame)),
        ]);

    public Frame Find(ConfigNode reference)
    {
        var name = (reference as ConfigValue)?.Text.Trim() ?? "";
        return frames.FirstOrDefault(entry => entry.Key.Equals(name, StringComparison.OrdinalIgnoreCase)).Frame
            ?? frames.FirstOrDefault(
                entry => entry.Frame.Identifier.Equals(name, StringComparison.OrdinalIgnoreCase)).Frame
            ?? throw new ConfigException(
                reference.Location, $"unknown frame \"{name}\". {Spelling.Suggest(name, Identifiers)}");
    }

    internal sealed record Definition
    {
        public string? Identifier { get; init; }

        public required TimeSpan Interval { get; init; }
    }
}
