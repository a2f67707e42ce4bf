using System.Text;
using System.Text.Json;
using VBackup.Core.Contracts;
using VBackup.Core.Files;
using VBackup.Core.State;
using VBackup.Core.Tools;

namespace VBackup.Core.Mirroring;

/// <summary>One job's files at a plain-file destination, and its index of them.</summary>
internal sealed class Mirror(IFileStore store, IMirrorCipher? cipher, string job, string place, StepContext step) : IAsyncDisposable
{
    private const int EnoughToTryAKey = 16 * 1024;

    private byte[] _savedIndex = [];
    private Func<string, bool> _matters = folder => folder == Contracts.Store.MetadataFolder;

    public IFileStore Store => store;

    public string Place => place;

    public string IndexName => $"{Contracts.Store.MetadataFolder}/{job}.mirror{cipher?.Extension}.json";

    /// <summary>The job's own entries, by their raw path.</summary>
    public Dictionary<string, MirrorEntry> Entries { get; } = [];

    /// <summary>What lies at the destination, foreign files included, by name.</summary>
    public Dictionary<string, StoredFile> Files { get; private set; } = [];

    public bool HasIndex { get; private set; }

    public string NameOf(MirrorEntry entry) => MirrorNames.Stored(entry.Path) + cipher?.Extension;

    public StoredFile? FileOf(MirrorEntry entry) => entry.Status.IsFile ? Files.GetValueOrDefault(NameOf(entry)) : null;

    /// <summary>Lists only the folders that the job has or is about to have. The rest may be huge, or unreadable.</summary>
    /// <param name="incoming">What is about to be sent. With null and no index, all that is there counts as the job's.</param>
    public async Task LoadAsync(IEnumerable<MirrorEntry>? incoming, CancellationToken cancel)
    {
        await ListAsync(cancel);
        HasIndex = Files.ContainsKey(IndexName) && await ReadIndexAsync(cancel);
        var takesAll = !HasIndex && incoming is null;
        var folders = Entries.Values.Concat(incoming ?? []).Select(NameOf).Append(IndexName).SelectMany(MirrorNames.Above).ToHashSet();
        _matters = folder => takesAll ? IsData(folder) : folders.Contains(folder);
        await ListAsync(cancel);

        // 2.x kept no index, and only encrypted files at the top. Those that the key opens are this job's.
        var candidates = Files.Values.Where(file => takesAll || (!HasIndex && cipher is not null && !file.Path.Contains('/')));
        foreach (var file
            in candidates.Where(file => IsData(file.Path) && file.Path.EndsWith(cipher?.Extension ?? "", StringComparison.Ordinal)))
        {
            var entry = MirrorEntry.Of(RawPath.From(file.Path[..^(cipher?.Extension.Length ?? 0)]), file);
            if (NameOf(entry) == file.Path && await OpensAsync(file.Path, cancel))
            {
                Entries[entry.Path] = entry;
            }
            else
            {
                step.Log.Information("{File:l} in {Place:l} does not open with this job's key, and is left alone", file.Path, place);
            }
        }
    }

    public async Task ListAsync(CancellationToken cancel) =>
        Files = (await store.ListAsync(_matters, cancel)).ToDictionary(file => file.Path);

    public async Task SaveIndexAsync(CancellationToken cancel)
    {
        var index = new MirrorIndex(StateFile.Format, [.. Entries.Values.OrderBy(entry => entry.Path, StringComparer.Ordinal)]);
        var json = JsonSerializer.SerializeToUtf8Bytes(index, MirrorJson.Default.MirrorIndex);
        if (!json.AsSpan().SequenceEqual(_savedIndex))
        {
            await store.WriteAsync(IndexName, json.Length, (output, token) => output.WriteAsync(json, token).AsTask(), cancel);
            _savedIndex = json;
        }
    }

    /// <returns>The entry with what is known of the stored file.</returns>
    public async Task<MirrorEntry> SendAsync(MirrorEntry entry, Pump writePlain, Meter meter, CancellationToken cancel)
    {
        await store.WriteAsync(NameOf(entry), entry.Size, WriteAsync, cancel);
        return entry;

        Task WriteAsync(Stream output, CancellationToken token)
        {
            Pump measure = async (stored, inner) => entry = Measured(entry, await meter.CopyAsync(stored, output, inner));
            return cipher?.EncryptAsync(writePlain, measure, token) ?? Pumps.ConnectAsync(writePlain, measure, token);
        }
    }

    /// <exception cref="InvalidDataException">It is not what was sent.</exception>
    /// <returns>The entry with what is known of the stored file.</returns>
    public async Task<MirrorEntry> ReceiveAsync(MirrorEntry entry, Pump readPlain, Meter meter, CancellationToken cancel)
    {
        var found = entry;
        Pump download = (output, token) => store.ReadAsync(
            NameOf(entry), async (stored, inner) => found = Measured(entry, await meter.CopyAsync(stored, output, inner)), token);
        await (cipher?.DecryptAsync(download, readPlain, cancel) ?? Pumps.ConnectAsync(download, readPlain, cancel));
        return entry.Sha256 is null || entry.Sha256 == found.Sha256
            ? found
            : throw new InvalidDataException("its SHA-256 is not the one that it was sent with");
    }

    public async Task<bool> OpensAsync(string name, CancellationToken cancel)
    {
        if (cipher is null)
        {
            return true;
        }

        var (start, length) = (new byte[EnoughToTryAKey], 0);
        await store.ReadAsync(
            name, async (stored, token) => length = await stored.ReadAtLeastAsync(start, start.Length, false, token), cancel);
        return await cipher.OpensAsync(start[..length], cancel);
    }

    public ValueTask DisposeAsync() => store.DisposeAsync();

    private static MirrorEntry Measured(MirrorEntry entry, (long Size, string Sha256) stored) =>
        entry with { StoredSize = stored.Size, Sha256 = stored.Sha256, Pending = null };

    private static bool IsData(string path) =>
        path != "lost+found"
        && !path.StartsWith(MirrorNames.ReplacedPrefix, StringComparison.Ordinal)
        && !(Paths.Below(Contracts.Store.MetadataFolder, path) is { } name
            && (name.Contains(".mirror.", StringComparison.Ordinal) || name.EndsWith(".partial", StringComparison.Ordinal)));

    /// <summary>Whoever runs the destination can write the index, so a path in it must not lead out of the target.</summary>
    private static bool IsSound(MirrorEntry? entry) =>
        entry is not null
        && (entry.Path.Length == 0 ? entry.Status.IsDirectory : !entry.Path.Split('/').Any(name => name is "" or "." or ".."))
        && !(entry.Path + entry.Target).Any(c => c is '\0' or > '\xff')
        && (entry.Status.IsDirectory || entry.Status.IsFile || (entry.Status.IsLink && entry.Target is { Length: > 0 }));

    private async Task<bool> ReadIndexAsync(CancellationToken cancel)
    {
        using var json = new MemoryStream();
        await store.ReadAsync(IndexName, (stored, token) => stored.CopyToAsync(json, token), cancel);
        try
        {
            var index = StateFile.Parse(Encoding.UTF8.GetString(json.ToArray()), IndexName, MirrorJson.Default.MirrorIndex);
            foreach (var entry in index.Entries.All(IsSound) ? index.Entries : throw new InvalidDataException($"{IndexName} is damaged."))
            {
                Entries[entry.Path] = entry;
            }

            _savedIndex = json.ToArray();
            return true;
        }
        catch (InvalidDataException error)
        {
            step.Warn($"in {place}, {error.Message} It counts as absent");
            return false;
        }
    }
}
