using System.Globalization;

namespace VBackup.Modules.Archives;

/// <summary>An archive's file name, as 2.x forms it.</summary>
/// <param name="Stamp">The local time of the backup, which is also the id of the restore point.</param>
internal sealed record ArchiveName(DateTime Stamp, string Frame, string Job, string Extension)
{
    private const string StampFormat = "yyyy-MM-dd_HH-mm-ss";

    // No frame can have a plus in its name.
    public const string PartialMark = "+PARTIAL";

    /// <summary>Whether the backup is incomplete. The name shows this, for whoever has nothing but the file.</summary>
    public bool IsPartial => Frame.EndsWith(PartialMark, StringComparison.Ordinal);

    public string PlainFrame => IsPartial ? Frame[..^PartialMark.Length] : Frame;

    public string Id => Stamp.ToString(StampFormat);

    /// <summary>
    /// Returns null unless the name could be this job's.
    /// The parsed frame may still include the start of a longer job name.
    /// </summary>
    public static ArchiveName? Parse(string file, string job, IEnumerable<string> extensions)
    {
        var extension = extensions.FirstOrDefault(
            extension => file.EndsWith(Ending(job, extension), StringComparison.Ordinal));
        var start = extension is null ? "" : file[..^Ending(job, extension).Length];
        return start.Length > StampFormat.Length + 1 && start[StampFormat.Length] == '_'
            && DateTime.TryParseExact(
                start[..StampFormat.Length], StampFormat, null, DateTimeStyles.None, out var stamp)
            && stamp.Year is > 1 and < 9999
                ? new ArchiveName(stamp, start[(StampFormat.Length + 1)..], job, extension!)
                : null;
    }

    public ArchiveName AsPartial() => this with { Frame = Frame + PartialMark };

    public override string ToString() => $"{Id}_{Frame}{Ending(Job, Extension)}";

    private static string Ending(string job, string extension) => $"_{job}_backup{extension}";
}
