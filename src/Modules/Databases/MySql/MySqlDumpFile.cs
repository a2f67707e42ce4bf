using System.Text;
using System.Text.RegularExpressions;

namespace VBackup.Modules.Databases.MySql;

/// <summary>
/// The dump of one database, in two parts. The first has the tables, the routines and a placeholder for each view.
/// The second replaces the placeholders by the views. All text has a character for each byte.
/// </summary>
internal sealed partial class MySqlDumpFile
{
    private const int BlockSize = 64 * 1024;
    private const string DatabaseHeading = "\n-- Current Database: ";
    private const string RoutinesHeading = "\n-- Dumping routines for database ";
    private const string ViewHeading = "\n-- Final view structure for view ";

    private readonly string _path;
    private readonly long _firstPartLength;

    public MySqlDumpFile(string path)
    {
        _path = path;
        using var file = File.OpenRead(path);
        var tail = ReadTail(file);
        var start = StartOfViews().Match(tail);
        _firstPartLength = start.Success ? file.Length - tail.Length + start.Index : file.Length;
        if (start.Success)
        {
            var settings = Read(file, 0, BlockSize).Split(DatabaseHeading)[0];
            Preamble = $"{settings}\n{start.Groups["use"].Value}\n";
            Views = [.. tail[start.Index..].Split(ViewHeading).Skip(1).Select(ToView)];
        }
    }

    /// <summary>The statements that prepare a new connection for those of the views.</summary>
    public string Preamble { get; } = "";

    public IReadOnlyList<(string Name, string Statements)> Views { get; } = [];

    private static ReadOnlySpan<byte> Lock => "\nLOCK TABLES `"u8;

    public async Task CopyFirstPartAsync(Stream target, CancellationToken cancel)
    {
        await using var file = File.OpenRead(_path);
        var buffer = new byte[BlockSize];
        while (file.Position < _firstPartLength)
        {
            var block = buffer.AsMemory(0, (int)Math.Min(buffer.Length, _firstPartLength - file.Position));
            await file.ReadExactlyAsync(block, cancel);
            DisableLocks(block.Span);

            // The next block begins with this block's last line if that may be the start of a lock.
            var lastLine = block.Span.LastIndexOf((byte)'\n');
            if (file.Position < _firstPartLength && block.Length - lastLine < Lock.Length)
            {
                file.Position -= block.Length - lastLine;
                block = block[..lastLine];
            }

            await target.WriteAsync(block, cancel);
        }
    }

    /// <summary>Rewrites the file so that the statements that create these views are comments.</summary>
    public async Task DisableViewsAsync(IReadOnlyCollection<string> names, CancellationToken cancel)
    {
        await using var file = File.Open(_path, FileMode.Open, FileAccess.ReadWrite);
        var sections = Read(file, _firstPartLength, int.MaxValue).Split(ViewHeading).Select(
            section => names.Contains(ToView(section).Name) ? StartOfStatement().Replace(section, "-- ") : section);
        file.Position = _firstPartLength;
        await file.WriteAsync(Encoding.Latin1.GetBytes(string.Join(ViewHeading, sections)), cancel);
    }

    /// <summary>
    /// Turns the locks of older dumps into comments. MariaDB refuses to fill a locked table that uses a sequence.
    /// </summary>
    private static void DisableLocks(Span<byte> text)
    {
        while (text.IndexOf(Lock) is var index and >= 0)
        {
            text = text[(index + 1)..];
            "-- "u8.CopyTo(text);
        }
    }

    [GeneratedRegex($@"{DatabaseHeading}.*\n--\n\n(?<use>USE .*;)\n\n--{ViewHeading}")]
    private static partial Regex StartOfViews();

    [GeneratedRegex(@"(?<=\n)(?!--|\n|\z)")]
    private static partial Regex StartOfStatement();

    private static (string Name, string Statements) ToView(string section)
    {
        var quoted = Encoding.UTF8.GetString(Encoding.Latin1.GetBytes(section.Split('\n', 2)[0]));
        var name = quoted is ['`', .. var inner, '`'] ? inner.Replace("``", "`", StringComparison.Ordinal) : quoted;
        return (name, ViewHeading + section);
    }

    /// <summary>Reads enough of the file's end to have all views. The routines come just before them.</summary>
    private static string ReadTail(FileStream file)
    {
        for (var length = BlockSize; ; length *= 2)
        {
            var tail = Read(file, Math.Max(0, file.Length - length), length);
            if (length >= file.Length || tail.Contains(RoutinesHeading, StringComparison.Ordinal)
                || tail.Contains(DatabaseHeading, StringComparison.Ordinal))
            {
                return tail;
            }
        }
    }

    private static string Read(FileStream file, long offset, int length)
    {
        var bytes = new byte[Math.Min(length, file.Length - offset)];
        file.Position = offset;
        file.ReadExactly(bytes);
        return Encoding.Latin1.GetString(bytes);
    }
}
