using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Backups;
using VBackup.Core.Platform.Files;
using VBackup.Core.Tools;

namespace VBackup.Modules.Tar;

/// <summary>
/// Unpacks a tar stream into an empty directory.
/// GNU tar keeps entries with <c>..</c>, absolute paths or symlinked parents inside that directory.
/// </summary>
internal static class TarExtractor
{
    private const string EndAfterErrors = "due to previous errors";

    /// <param name="makingRoom">The remedy for a full disk.</param>
    /// <returns>The scanner, with its counts of what the stream held.</returns>
    public static async Task<TarScanner> ExtractAsync(
        Stream tar, Extraction extraction, long? expectedBytes, StepContext step, CancellationToken cancel,
        string makingRoom = "Delete what earlier restores kept aside, or use --restore-to.",
        OutsideLinkTargets? linkTargets = null)
    {
        var longPaths = new LongPaths(extraction);
        var names = NameCheck.IfNeeded(extraction, step);
        var scanner = new TarScanner(HeaderBefore) { OnEntry = names is null ? null : names.Expect };
        var takesAll = extraction.Members.Contains("");
        var call = Call(extraction, takesAll ? [] : Selection(extraction.Members, longPaths.SideFolder));
        var problems = new List<string>();
        try
        {
            var result = await step.Tools.RunAsync(
                call with { Input = FeedAsync, OnMessage = names is null ? null : NoteProblem }, cancel);
            names?.RequireAccepted();
            GnuTar.WarnOfMessages(result, "", step);
        }
        catch (ToolException error)
            when (extraction.Members.FirstOrDefault(
                member => error.Result.Mentions($"./{member}: Not found in archive")) is { } missing)
        {
            throw Extraction.Missing(missing, error);
        }
        catch (ToolException error) when (error.Result.Mentions("Wrote only") || error.Result.Mentions("No space left"))
        {
            throw new BackupException($"there is no space left for {extraction.Directory}. {makingRoom}", error);
        }
        catch (ToolException error) when (names is not null && error.Result.Mentions(EndAfterErrors))
        {
            // tar has read to the end, but its messages do not say that the names were at fault.
            names.RequireAccepted();
            throw new BackupException($"tar could not extract everything: {Words.Some(problems)}", error);
        }

        longPaths.RequireLongMembers();
        if (!extraction.ChecksOnly)
        {
            longPaths.MoveIntoPlace(step.Files.Of(extraction.Directory), cancel);
        }

        names?.RequireUnpacked();
        return scanner;

        // What is unpacked only for the sake of a hard link goes into the side folder too, and is removed with it.
        byte[]? HeaderBefore(char type, TarMetadata metadata)
        {
            var tooLong = longPaths.Redirect(type, metadata);
            var outside = linkTargets?.Match(type, metadata);
            var name = tooLong.Name ?? longPaths.Aside(outside?.Name);
            var target = tooLong.LinkTarget ?? longPaths.Aside(outside?.LinkTarget);
            return name is null && target is null ? null : metadata.Renamed(name, target);
        }

        // A disk without ACLs draws a warning for each entry, which would push the errors out of tar's last lines.
        void NoteProblem(string line)
        {
            if (!line.Contains(" POSIX ACLs for file ", StringComparison.Ordinal)
                && !line.Contains(EndAfterErrors, StringComparison.Ordinal))
            {
                problems.Add(GnuTar.Plain(line));
            }
        }

        async Task FeedAsync(Stream input, CancellationToken token)
        {
            if (!takesAll)
            {
                await input.WriteAsync(longPaths.SideFolderEntry(), token);
            }

            await scanner.CopyEntriesAsync(
                tar, input, bytes => step.Progress("extracting", bytes, expectedBytes), token);
            await input.WriteAsync(TarScanner.EndMarker, token);
        }
    }

    private static ToolCall Call(Extraction extraction, string[] selection)
    {
        string[] reading = ["--file=-", "--blocking-factor=512", "--read-full-records"];
        if (extraction.ChecksOnly)
        {
            return GnuTar.Call(["--list", "--index-file=/dev/null", .. reading, .. selection]);
        }

        return GnuTar.Call(
        [
            "--extract", .. reading, "--preserve-permissions", "--delay-directory-restore", "--warning=no-timestamp",
            $"--directory={extraction.Directory}", .. selection,
        ]).Writing(extraction.Directory);
    }

    /// <summary>
    /// The folders above a member come along, without their other content, so that they get their own owner and mode.
    /// </summary>
    private static string[] Selection(IReadOnlyList<string> members, string sideFolder)
    {
        var above = members.SelectMany(member => Paths.Above(member).Reverse()).Distinct();
        return ["--no-recursion", .. Names(above), "--recursion", .. Names([.. members, sideFolder])];

        static IEnumerable<string> Names(IEnumerable<string> paths) =>
            paths.Where(path => !LongPaths.IsLong(path)).Select(path => $"./{path}");
    }
}
