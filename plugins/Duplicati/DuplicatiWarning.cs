using System.Text.RegularExpressions;

namespace VBackup.Plugins.Duplicati;

/// <summary>A warning in Duplicati's log file. Its report holds only the first 20 warnings.</summary>
/// <param name="Source">The class of Duplicati that warns, with its namespace.</param>
/// <param name="Id">Names the kind of warning.</param>
/// <param name="Text">The message, and on further lines the exception, if any.</param>
internal sealed partial record DuplicatiWarning(string Source, string Id, string Text)
{
    /// <summary>
    /// Whether a backup has left out a file or folder that exists. The ids differ between versions, so any warning of
    /// the classes that list and read the sources counts too.
    /// </summary>
    public bool IsAboutUnreadPath =>
        (ReadingClass().IsMatch(Source) || UnreadId().IsMatch(Id)) && Id != "DuplicatePath" && !IsAboutVanishedPath;

    /// <summary>Whether a restore has left out a symlink, because that leads out of the restored folder.</summary>
    public bool IsAboutSkippedLink => Id == "SymlinkTargetOutside";

    /// <summary>Whether a restore has found nothing but folders and symlinks.</summary>
    public bool IsAboutNoFiles => Id is "NoFilesRestored" or "NoFilesOrFoldersRestored";

    /// <summary>The message and its cause on one line, without the stack trace.</summary>
    public string Summary => string.Join(": ", Text.Split('\n').Take(2));

    /// <summary>Duplicati does not find a file whose name is not UTF-8 either, although that file is there.</summary>
    private bool IsAboutVanishedPath =>
        (Id == "PathNotFound" || NotFoundException().IsMatch(Text)) && !Text.Contains('\uFFFD');

    public static List<DuplicatiWarning> Parse(string log) =>
    [
        .. from entry in StartOfEntry().Split(log)
           let match = Warning().Match(entry.TrimEnd('\n'))
           where match.Success
           select new DuplicatiWarning(match.Groups[1].Value, match.Groups[2].Value, match.Groups[3].Value),
    ];

    /// <summary>
    /// The paths that a skipped symlink may have. The message reads "… symlink PATH -> TARGET because …", and both path
    /// and target may hold an arrow of their own.
    /// </summary>
    /// <param name="directory">The folder that was restored into. The paths are relative to it, with a slash.</param>
    public IEnumerable<string> LinkPaths(string directory)
    {
        var rest = Text.Split(directory, 2) is [_, var below] ? below : "";
        return Arrow().Matches(rest).Select(arrow => rest[..arrow.Index].TrimEnd('/'));
    }

    [GeneratedRegex(@"^\d{4}-\d\d-\d\d \S+ \S+ - (?=\[)", RegexOptions.Multiline)]
    private static partial Regex StartOfEntry();

    [GeneratedRegex(@"^\[Warning-([^\]]*)-(\w+)\]: (.*)", RegexOptions.Singleline)]
    private static partial Regex Warning();

    [GeneratedRegex(@"\.Backup\.(FileEnumerationProcess|FileBlockProcessor)")]
    private static partial Regex ReadingClass();

    [GeneratedRegex(
        "^(FileAccessError|FileLocked|FileProcessingFailed|PathProcessing.*|PathTooLong|PermissionDenied"
        + "|ProcessingMetadataFailed)$")]
    private static partial Regex UnreadId();

    [GeneratedRegex(@"\nSystem\.IO\.(File|Directory)NotFoundException")]
    private static partial Regex NotFoundException();

    [GeneratedRegex(" -> ")]
    private static partial Regex Arrow();
}
