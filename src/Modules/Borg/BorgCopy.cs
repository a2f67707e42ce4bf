using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Repositories;
using VBackup.Core.Tools;

namespace VBackup.Modules.Borg;

/// <summary>
/// Lets borg read the repository in a mirror of the store. borg opens only folders, and may repair a folder's index
/// even when it only reads. So it gets a temporary folder with the index, and with those segments of the data that it
/// needs. The segments of a mirror on this machine are links.
/// </summary>
internal sealed partial class BorgCopy(BorgOptions options, StoreCopy copy, RepositoryUse use, StepContext step)
{
    // borg starts again after each segment that it has missed. After so many, it gets all.
    private const int MostMisses = 8;

    // The list of archives lies in a small segment of its own, among the last few.
    private const int LastSegments = 8;
    private const long SmallSegment = 256 * 1024;

    public async Task ReadAsync(RepositoryReader read, CancellationToken cancel)
    {
        var transaction = LastTransaction();
        var segments = copy.Sizes.Keys.Where(path => SegmentNumber(path) <= (transaction ?? long.MaxValue))
            .OrderByDescending(SegmentNumber)
            .ToList();
        var folder = await copy.FetchAsync(copy.Sizes.Keys.Where(path => BelongsTo(transaction, path)), cancel);
        var location = new BorgLocation(folder) { IsFromMirror = true, SegmentFolder = copy.LocalDirectory }
            .LinkIfMisread(step.Scratch);

        Directory.CreateDirectory(Path.Join(folder, "data"));
        if (copy.LocalDirectory is { } mirror)
        {
            Link(segments, mirror, folder);
        }
        else if (transaction is null)
        {
            // Without an index, borg makes one from the segments that it finds, and would miss none.
            await copy.FetchAsync(segments, cancel);
        }
        else
        {
            // Without the last segment, borg would go back to an earlier transaction.
            await copy.FetchAsync([segments[0]], cancel);
            await FetchIntactAsync(copy.Extent == ReadExtent.All ? segments : SmallAmongLast(segments), cancel);
        }

        for (var misses = 1; ; misses++)
        {
            try
            {
                await read(new BorgRepository(options, location, use, step), cancel);
                return;
            }
            catch (ToolException error) when (MissedSegment(error, folder) is { } missed)
            {
                await copy.FetchAsync([missed], cancel);
                await FetchIntactAsync(misses == MostMisses ? segments : [], cancel);
            }
            catch (BackupException error) when (error.Message.Contains(folder, StringComparison.Ordinal))
            {
                throw new BackupException(error.Message.Replace(folder, copy.Place, StringComparison.Ordinal), error)
                {
                    IsDamage = error.IsDamage,
                    IsFinal = error.IsFinal,
                };
            }
        }
    }

    [GeneratedRegex(@"^data/\d+/(\d{1,10})\z")]
    private static partial Regex Segment();

    [GeneratedRegex(@"FileNotFoundError: .*/(data/\d+/\d+)['""]")]
    private static partial Regex SegmentNotFound();

    private static long? SegmentNumber(string path) =>
        Segment().Match(path) is { Success: true } match ? long.Parse(match.Groups[1].Value) : null;

    /// <summary>Whether a file other than a segment is needed to open the repository at a transaction.</summary>
    private static bool BelongsTo(long? transaction, string path) =>
        path is "config" or "README"
        || (transaction is not null && path.Split('.') is ["index" or "hints" or "integrity", var number]
            && number == $"{transaction}");

    private static void Link(List<string> segments, string mirror, string folder)
    {
        foreach (var segment in segments.Where(segment => !File.Exists(Path.Join(folder, segment))))
        {
            var link = Path.Join(folder, segment);
            Directory.CreateDirectory(Path.GetDirectoryName(link)!);
            File.CreateSymbolicLink(link, Path.Join(mirror, segment));
        }
    }

    private static string? MissedSegment(ToolException error, string folder) =>
        error.Result.Messages.Select(message => SegmentNotFound().Match(message))
            .Where(match => match.Success)
            .Select(match => match.Groups[1].Value)
            .FirstOrDefault(segment => !File.Exists(Path.Join(folder, segment)));

    /// <summary>
    /// The number of the last segment for which the mirror has an index. Later segments are of a sync that was cut off.
    /// </summary>
    private long? LastTransaction() =>
        copy.Sizes.Keys.Select(SegmentNumber).Where(number => copy.Sizes.ContainsKey($"index.{number}")).Max();

    private List<string> SmallAmongLast(List<string> newestFirst) =>
        [.. newestFirst.Take(LastSegments).Where(path => copy.Sizes[path] <= SmallSegment)];

    /// <summary>Fetches segments that borg may not need. Damage counts only if borg then misses that segment.</summary>
    private async Task FetchIntactAsync(List<string> segments, CancellationToken cancel)
    {
        try
        {
            await copy.FetchAsync(segments, cancel);
        }
        catch (BackupException error) when (error.IsDamage)
        {
            foreach (var segment in segments.Count > 1 ? segments : [])
            {
                await FetchIntactAsync([segment], cancel);
            }
        }
    }
}
