namespace VBackup.Core;

/// <summary>Sizes, durations and times as people read them.</summary>
public static class Words
{
    private const int ShownMessages = 10;

    private static readonly string[] SizeUnits = ["B", "kB", "MB", "GB", "TB", "PB"];

    public static string Size(long bytes)
    {
        double value = bytes;
        var unit = 0;
        while (value >= 999.5 && unit < SizeUnits.Length - 1)
        {
            value /= 1000;
            unit++;
        }

        return $"{value.ToString(unit > 0 && value < 9.95 ? "0.0" : "0")} {SizeUnits[unit]}";
    }

    public static string Duration(TimeSpan span) => span.TotalSeconds switch
    {
        < 10 => $"{span.TotalSeconds:0.#} s",
        < 120 => $"{span.TotalSeconds:0} s",
        < 2 * 3600 => $"{span.TotalMinutes:0} min",
        < 2 * 86400 => $"{span.TotalHours:0} h",
        _ => $"{span.TotalDays:0} d",
    };

    public static string Time(DateTimeOffset time) => time.ToLocalTime().ToString("yyyy-MM-dd HH:mm");

    public static string Count(long count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    /// <summary>Words an enum value that is a single word, such as a kind of step.</summary>
    public static string Of(Enum value) => value.ToString().ToLowerInvariant();

    /// <summary>The first few of what may be thousands of messages.</summary>
    public static string Some(IEnumerable<string> messages)
    {
        var all = messages.ToList();
        return string.Join("; ", all.Take(ShownMessages))
            + (all.Count > ShownMessages ? $"; and {all.Count - ShownMessages} more" : "");
    }

    public static string List(IEnumerable<string> items) => string.Join(", ", items);
}
