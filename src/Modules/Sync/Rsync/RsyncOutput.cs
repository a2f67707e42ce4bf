using System.Globalization;
using System.Text.RegularExpressions;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.Tools;

namespace VBackup.Modules.Sync.Rsync;

/// <summary>Reads what a transfer prints.</summary>
internal sealed partial class RsyncOutput(StepContext step)
{
    /// <summary>The flags that make rsync print a line for every entry, changed or not.</summary>
    public static readonly string[] Itemizing = ["-ii", "--out-format=item:%i %M %n"];

    /// <summary>How rsync begins to say that <c>--max-delete</c> held back a deletion.</summary>
    public const string DeletionsStopped = "Deletions stopped due to";

    public long Bytes { get; private set; }

    public long Deleted { get; private set; }

    /// <summary>Whether <c>--max-delete</c> held back a deletion.</summary>
    public bool Spared { get; set; }

    /// <summary>Whether <c>--backup</c> set a file aside.</summary>
    public bool BackedUp { get; private set; }

    /// <summary>Whether the receiving side refused to set a mode.</summary>
    public bool WasModeRefused { get; private set; }

    /// <summary>Whether an entry failed for any other reason than its mode.</summary>
    public bool HasOtherErrors { get; private set; }

    /// <summary>Whether each of those errors says that the receiving disk cannot hold an entry.</summary>
    public bool HasOnlyRefusals { get; private set; } = true;

    /// <summary>The error of a run that went through, but in which single entries failed.</summary>
    public ToolException? Error { get; set; }

    /// <summary>The entries of the sending side, and those that were deleted.</summary>
    public List<RsyncItem> Items { get; } = [];

    public static long Number(Group digits) => long.Parse(digits.ValueSpan, NumberStyles.AllowThousands);

    /// <summary>Forgets the errors and the entries, which the next run reports anew. Deletions stay.</summary>
    public void StartAnotherRun()
    {
        HasOtherErrors = false;
        HasOnlyRefusals = true;
        Items.RemoveAll(item => !item.IsDeleted);
    }

    /// <returns>Whether the line is data, which is not logged.</returns>
    public bool TakeLine(string line)
    {
        if (ItemLine().Match(line) is { Success: true, Groups: var fields })
        {
            _ = DateTimeOffset.TryParseExact(
                fields[2].Value, "yyyy/MM/dd-HH:mm:ss", null, DateTimeStyles.AssumeUniversal, out var modified);
            var path = RsyncLink.Unescape(RawPath.From(fields[3].Value).Bytes);
            Items.Add(new RsyncItem(path, string.Intern(fields[1].Value), modified));
            return true;
        }

        BackedUp |= line.StartsWith("backed up ", StringComparison.Ordinal);
        if (DeletedLine().Match(line) is { Success: true } count)
        {
            Deleted += Number(count.Groups[1]);
        }

        if (TotalLine().Match(line) is { Success: true } total)
        {
            Bytes = Math.Max(Bytes, Number(total.Groups[1]));
        }

        var progress = ProgressLine().Match(line);
        if (progress.Success)
        {
            var done = Number(progress.Groups[1]);
            var percent = Number(progress.Groups[2]);
            step.Progress("transferring", done, percent > 0 ? done * 100 / percent : null);
        }

        return progress.Success;
    }

    public void TakeMessage(string line)
    {
        // The exit code for vanished files takes the place of that for held-back deletions, so the message counts too.
        Spared |= line.Contains(DeletionsStopped, StringComparison.Ordinal);
        var isAboutMode = line.Contains("failed to set permissions on", StringComparison.Ordinal);
        WasModeRefused |= isAboutMode || RefusedTemporaryFile().IsMatch(line);
        if (!isAboutMode && !Summary().IsMatch(line))
        {
            HasOtherErrors = true;
            HasOnlyRefusals &= RefusedName().IsMatch(line) || RefusedKind().IsMatch(line);
        }
    }

    [GeneratedRegex(@"^item:(.{9,12}?) (\S+/\S+) (.+)$")]
    private static partial Regex ItemLine();

    [GeneratedRegex(@"^\s+([\d,]+)\s+(\d+)%\s")]
    private static partial Regex ProgressLine();

    [GeneratedRegex(@"^Total bytes (?:sent|received): ([\d,]+)$")]
    private static partial Regex TotalLine();

    [GeneratedRegex(@"^Number of deleted files: ([\d,]+)")]
    private static partial Regex DeletedLine();

    /// <summary>rsync reports it like this if it cannot set the mode of a file that it has just created.</summary>
    [GeneratedRegex("mkstemp .* failed: Operation not (permitted|supported)")]
    private static partial Regex RefusedTemporaryFile();

    /// <summary>Disks differ in the error that they give for a name which they cannot hold.</summary>
    [GeneratedRegex(@"^rsync: (\[\w+\] )?(recv_generator: )?(mkstemp|mkdir|rename|symlink|mknod|failed to stat) .*: "
        + @"(No such file|Invalid argument|File ?name too long|Invalid or incomplete multibyte|Illegal byte)[^:]*$"
        + @"|^\*\*\* Skipping any contents from this failed directory")]
    private static partial Regex RefusedName();

    /// <summary>The disk has no symlinks, or no special files. For the latter, exfat-fuse gives odd errors.</summary>
    [GeneratedRegex(@"^rsync: (\[\w+\] )?(symlink|mknod) .* failed: "
        + "(Function not implemented|Operation not (permitted|supported)|Not supported)"
        + @"|^rsync: (\[\w+\] )?mknod .* failed: (File exists|Input/output error)")]
    private static partial Regex RefusedKind();

    /// <summary>The messages that report no failure of a single entry.</summary>
    [GeneratedRegex($"^(rsync (error|warning): |file has vanished: |{DeletionsStopped}|$)")]
    private static partial Regex Summary();
}

/// <param name="Path">From the start of the transfer.</param>
/// <param name="Changes">What rsync did, in the letters of its <c>--itemize-changes</c>.</param>
/// <param name="Modified">The time on the sending side.</param>
internal readonly record struct RsyncItem(RawPath Path, string Changes, DateTimeOffset Modified)
{
    public bool IsDeleted => Changes[0] == '*';

    public bool IsNew => Changes[2] == '+';

    /// <summary>Whether this is a file that rsync took for unchanged.</summary>
    public bool IsSkippedFile => Changes is ['.' or 'h', 'f', not '+', ..];
}
