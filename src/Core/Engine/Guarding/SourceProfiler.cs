using System.Numerics;
using VBackup.Core.Contracts;
using VBackup.Core.Contracts.Sources;
using VBackup.Core.Files;
using VBackup.Core.Planning.Guards;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.Engine.Guarding;

/// <summary>
/// Makes the profile of one source. It counts all entries, and reads the first bytes of a sample of the files.
/// </summary>
/// <param name="largestSampled">Larger files are counted, but not read.</param>
internal sealed class SourceProfiler(long largestSampled = long.MaxValue)
{
    private const int LargestSample = 256;

    private readonly Lock _gate = new();
    private readonly List<(RawPath Path, int Level, DateTimeOffset Changed)> _sample = [];
    private HashSet<string> _otherFiles = [];
    private SourceSize _size;
    private SourceSize? _sizeOfOtherFiles;
    private long _folders = 1;
    private DateTimeOffset? _oldest;
    private int _level;

    /// <summary>The files whose first bytes the profile needs, once all entries are added.</summary>
    public IEnumerable<RawPath> Sample => _sample.Select(file => file.Path);

    public static SourceProfile Of(SourceView source, Func<RawPath, bool>? skip, CancellationToken cancel)
    {
        var scan = new SourceProfiler { _otherFiles = [.. source.OtherFiles.Select(path => RawPath.From(path).Bytes)] };
        source.VisitData(skip, scan.Add, cancel);
        var profile = scan.ToProfile(path => source.Files.ReadStart(source.Root / path, FileContent.BytesToRead));
        return profile with { IsDump = source.IsGenerated };
    }

    /// <summary>Counts an entry. Several threads may call this at once.</summary>
    public void Add(RawPath path, FileStatus status)
    {
        var level = status is { IsFile: true, Size: > 0 } && status.Size <= largestSampled ? LevelOf(path) : -1;
        var isOtherFile = _otherFiles.Count > 0
            && Paths.Above(path.Bytes).Prepend(path.Bytes).Any(_otherFiles.Contains);
        using var turn = _gate.EnterScope();
        if (status.IsDirectory)
        {
            _folders++;
            return;
        }

        var bytes = status.IsFile ? status.Size : 0;
        _size = _size.Add(bytes);
        if (isOtherFile)
        {
            _sizeOfOtherFiles = _sizeOfOtherFiles.GetValueOrDefault().Add(bytes);
        }

        if (status.IsFile && !(_oldest <= status.Modified))
        {
            _oldest = status.Modified;
        }

        if (level >= _level)
        {
            _sample.Add((path, level, status.LastChange));
        }

        while (_sample.Count > LargestSample)
        {
            _level++;
            _sample.RemoveAll(file => file.Level < _level);
        }
    }

    /// <param name="readStart">Reads the first bytes of a file of the <see cref="Sample"/>.</param>
    public SourceProfile ToProfile(Func<RawPath, byte[]> readStart)
    {
        var files = _sample.ToLookup(file => IsNoise(file.Path, readStart));
        var recognizable = CountByLevel(files[false].Select(file => file.Level));
        var noise = CountByLevel(files[true].Select(file => file.Level));
        return new SourceProfile(_size)
        {
            OtherFiles = _sizeOfOtherFiles,
            Folders = _folders,
            Oldest = _oldest?.Year < PlausibleTime.LatestYear ? _oldest : null,
            Content = new ContentSample(_level, recognizable, noise)
            {
                NoiseChanged = [.. files[true].Select(file => file.Changed)],
            },
        };
    }

    /// <summary>
    /// The highest level of sample that a path is in.
    /// Half of all paths reach level 1, a quarter level 2, and so on.
    /// </summary>
    private static int LevelOf(RawPath path)
    {
        // The value must be the same in every process and release, which rules out GetHashCode.
        var hash = path.Bytes.Aggregate(uint.MaxValue, (sum, value) => BitOperations.Crc32C(sum, (byte)value));
        return BitOperations.LeadingZeroCount(hash * 0x9E3779B1);
    }

    private List<int> CountByLevel(IEnumerable<int> levels) =>
        [
            .. Enumerable.Range(_level, 33).Select(least => levels.Count(level => level >= least))
                .TakeWhile(count => count > 0),
        ];

    /// <summary>
    /// Whether a file starts with random-looking bytes. Null if the file has vanished or cannot be read, which the
    /// backup module reports.
    /// </summary>
    private static bool? IsNoise(RawPath path, Func<RawPath, byte[]> readStart)
    {
        try
        {
            var start = readStart(path);
            return start.Length == 0 ? null : FileContent.IsNoise(start);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            return null;
        }
    }
}
