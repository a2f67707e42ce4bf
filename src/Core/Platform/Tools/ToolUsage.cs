using System.Globalization;

namespace VBackup.Core.Platform.Tools;

/// <summary>What a tool, with all that it has started, has done so far.</summary>
/// <param name="Bytes">The bytes that it has read and written.</param>
/// <param name="IsBlocked">Whether it waits for a disk at this moment, or lies behind an engine that hangs.</param>
internal readonly record struct ToolUsage(long Bytes, TimeSpan ProcessorTime, bool IsBlocked = false)
{
    // The positions in /proc/PID/stat, counted from the field after the program's name.
    private const int StateField = 0;
    private const int SessionField = 3;
    private const int FirstTimeField = 11;
    private const int TimeFields = 4;

    private static readonly TimeSpan ClockTick = TimeSpan.FromMilliseconds(10);

    private static readonly string[] ByteCounters = ["rchar", "wchar", "read_bytes"];

    /// <summary>Adds up the kernel's counters for a process and the other processes of its session.</summary>
    public static ToolUsage OfSession(int leader)
    {
        var total = default(ToolUsage);
        foreach (var folder in Directory.GetDirectories("/proc").Where(folder => char.IsAsciiDigit(folder[^1])))
        {
            var usage = OfMember(folder, $"{leader}");
            total = new ToolUsage(
                total.Bytes + usage.Bytes, total.ProcessorTime + usage.ProcessorTime,
                total.IsBlocked || usage.IsBlocked);
        }

        return total;
    }

    /// <returns>Nothing for a process of another session, one that has just ended, or one of another user.</returns>
    private static ToolUsage OfMember(string folder, string leader)
    {
        try
        {
            var status = File.ReadAllText($"{folder}/stat");
            var fields = status[(status.LastIndexOf(')') + 1)..].Split(' ', StringSplitOptions.RemoveEmptyEntries);
            if (fields.ElementAtOrDefault(SessionField) != leader && Path.GetFileName(folder) != leader)
            {
                return default;
            }

            var ticks = fields.Skip(FirstTimeField).Take(TimeFields).Sum(Parse);
            var counters = File.Exists($"{folder}/io") ? File.ReadAllLines($"{folder}/io") : [];
            var bytes = counters.Select(line => line.Split(": "))
                .Where(counter => ByteCounters.Contains(counter[0]))
                .Sum(counter => Parse(counter[1]));
            return new ToolUsage(bytes, ClockTick * ticks, IsBlocked: fields[StateField] == "D");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return default;
        }
    }

    private static long Parse(string number) => long.Parse(number, CultureInfo.InvariantCulture);
}
