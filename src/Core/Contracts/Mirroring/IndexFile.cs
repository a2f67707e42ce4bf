using System.Collections.ObjectModel;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
using VBackup.Core.Mirroring;
using VBackup.Core.Platform.JsonFiles;

namespace VBackup.Core.Contracts.Mirroring;

/// <summary>Reads and writes an index entry by entry. Its text takes several times the memory of its entries.</summary>
internal static class IndexFile
{
    private const int BufferSize = 64 * 1024;

    /// <param name="add">Is given each entry. If the index is damaged, it may have been given some.</param>
    /// <returns>The index without its entries.</returns>
    /// <exception cref="InvalidDataException">The index is damaged.</exception>
    public static async Task<MirrorIndex> ReadAsync(
        IFileStore store, string name, Action<MirrorEntry> add, CancellationToken cancel)
    {
        var entries = new EntrySink(add);
        var options = new JsonSerializerOptions(MirrorJson.Default.Options)
        {
            DefaultBufferSize = BufferSize,
            TypeInfoResolver = MirrorJson.Default.WithAddedModifier(UseSink),
        };
        var shape = (JsonTypeInfo<MirrorIndex>)options.GetTypeInfo(typeof(MirrorIndex));
        MirrorIndex? index = null;
        await store.ReadAsync(name, ParseAsync, cancel);
        if (index is { Format: <= StateFile.Format } && entries.AreSound && !index.Unsent.Contains(null!))
        {
            return index;
        }

        // Only the whole text tells damage from a newer format, which need not fit today's shape.
        using var text = new MemoryStream();
        await store.ReadAsync(name, (stored, token) => stored.CopyToAsync(text, token), cancel);
        var whole = MirrorIndex.Read(text.GetBuffer().AsSpan(0, (int)text.Length), name);
        whole.Entries.ToList().ForEach(add);
        return whole with { Entries = [] };

        void UseSink(JsonTypeInfo type)
        {
            if (type.Type == typeof(ICollection<MirrorEntry>))
            {
                type.CreateObject = () => entries;
            }
        }

        async Task ParseAsync(Stream json, CancellationToken token)
        {
            try
            {
                index = await JsonSerializer.DeserializeAsync(json, shape, token);
            }
            catch (JsonException)
            {
                index = null;
            }
        }
    }

    /// <param name="index">The index without its entries.</param>
    public static async Task WriteAsync(
        IFileStore store, string name, MirrorIndex index, IEnumerable<MirrorEntry> entries, CancellationToken cancel)
    {
        // Some destinations need to know the size first.
        var size = await SerializeAsync(index, entries, Stream.Null, cancel);
        await store.WriteAsync(name, size, (output, token) => SerializeAsync(index, entries, output, token), cancel);
    }

    /// <returns>The number of bytes.</returns>
    private static async Task<long> SerializeAsync(
        MirrorIndex index, IEnumerable<MirrorEntry> entries, Stream output, CancellationToken cancel)
    {
        await using var json = new Utf8JsonWriter(output);
        json.WriteStartObject();
        foreach (var property in JsonSerializer.SerializeToElement(index, MirrorJson.Default.MirrorIndex)
            .EnumerateObject()
            .Where(property => !property.NameEquals("entries")))
        {
            property.WriteTo(json);
        }

        json.WriteStartArray("entries");
        foreach (var entry in entries)
        {
            MirrorJson.Default.MirrorEntry.SerializeHandler!(json, entry);
            if (json.BytesPending >= BufferSize / 2)
            {
                await json.FlushAsync(cancel);
            }
        }

        json.WriteEndArray();
        json.WriteEndObject();
        await json.FlushAsync(cancel);
        return json.BytesCommitted;
    }

    /// <summary>A collection that hands on what is added to it, and keeps nothing.</summary>
    private sealed class EntrySink(Action<MirrorEntry> add) : Collection<MirrorEntry>
    {
        public bool AreSound { get; private set; } = true;

        protected override void InsertItem(int index, MirrorEntry? item)
        {
            AreSound &= item is { IsSound: true };
            if (AreSound)
            {
                add(item!);
            }
        }
    }
}
