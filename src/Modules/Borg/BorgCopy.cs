using System.Text.RegularExpressions;
using VBackup.Core;
using VBackup.Core.Contracts;
using VBackup.Core.Repositories;
using VBackup.Core.Tools;

namespace VBackup.Modules.Borg;

/// <summary>
/// Lets borg read the repository in a mirror of the store. borg opens only folders, and may repair a folder's index even
/// when it only reads. So it gets a temporary folder with the index, and with those segments of the data that it needs.
/// The segments of a mirror on this machine are links.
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
        var location = new BorgLocation(folder) { SegmentFolder = copy.LocalDirectory }.LinkIfMisread(step.Scratch);

        // Without an index, borg makes one from the segments that it finds.
        var needsAll = transaction is null || copy.Extent == ReadExtent.All || copy.LocalDirectory is not null;
        await ProvideAsync(needsAll ? segments : SmallAmongLast(segments), folder, cancel);
        for (var misses = 1; ; misses++)
        {
            try
            {
                await read(new BorgRepository(options, location, use, step), cancel);
                return;
            }
            catch (ToolException error) when (MissedSegment(error, folder) is { } missed)
            {
                await copy.FetchAsync(misses < MostMisses ? [missed] : [missed, .. segments.Except([missed])], cancel);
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

    /// <summary>The very last segment is always among them, because it ends the transaction.</summary>
    private List<string> SmallAmongLast(List<string> newestFirst) =>
        [.. newestFirst.Take(LastSegments).Where((path, index) => index == 0 || copy.Sizes[path] <= SmallSegment)];

    private async Task ProvideAsync(List<string> segments, string folder, CancellationToken cancel)
    {
        Directory.CreateDirectory(Path.Join(folder, "data"));
        if (copy.LocalDirectory is not { } mirror)
        {
            await copy.FetchAsync(segments, cancel);
            return;
        }

        foreach (var segment in segments.Where(segment => !File.Exists(Path.Join(folder, segment))))
        {
            var link = Path.Join(folder, segment);
            Directory.CreateDirectory(Path.GetDirectoryName(link)!);
            File.CreateSymbolicLink(link, Path.Join(mirror, segment));
        }
    }
}
