using System.Diagnostics;
using System.Text;
using CsCheck;
using VBackup.Core.Files;
using VBackup.Core.Platform.Files;
using VBackup.Core.Platform.FileSystems;

namespace VBackup.Tests.Unit;

/// <summary>Folders, files, links and holes under names of any bytes, with any owner, mode and time.</summary>
public static class RandomTree
{
    private static readonly Gen<string> Name = Gen.OneOf(
            Gen.Byte[1, 255].Array[1, 12].Select(bytes => Encoding.Latin1.GetString(bytes).Replace('/', '_')),
            Gen.OneOf("-rf", "a", "b", "*", "...", " ", "\\n", "new\nline", "'\"", "%41", "[x]", "~", new string('n', 200)))
        .Where(name => name is not ("." or ".."));

    public static Gen<Entry[]> Entries(long latestTime) => Gen.Select(
        Name, Gen.Enum<Kind>(), Gen.Int[0, 1000], Gen.OneOf(0, 1, 511, 512, 513, 70_000), Gen.UInt[0, 4095], Gen.UInt[0, 3_000_000],
        Gen.Long[0, latestTime - 1],
        (name, kind, pick, size, mode, owner, time) => new Entry(name, kind, pick, size, mode, owner, time)).Array[1, 30];

    public enum Kind
    {
        File,
        Folder,
        Symlink,
        HardLink,
        Sparse,
    }

    public static async Task PlantAsync(string root, Entry[] entries)
    {
        var disk = HostFileSystem.Instance;
        List<RawPath> folders = [RawPath.From(root)], files = [];
        var planted = new List<(RawPath Path, Entry Entry)>();
        disk.CreateDirectory(folders[0]);
        foreach (var entry in entries.Prepend(entries[0] with { Kind = Kind.File }))
        {
            if (folders[entry.Pick % folders.Count] / new RawPath(entry.Name) is var path && disk.Status(path) is null)
            {
                await CreateAsync(path, entry);
                planted.Add((path, entry));
            }
        }

        foreach (var (path, entry) in Enumerable.Reverse(planted))
        {
            var status = disk.Status(path).Value.WithPermissions(entry.Mode) with
            {
                User = entry.Owner,
                Group = entry.Owner / 2,
                ModifiedSeconds = entry.Time,
                ModifiedNanoseconds = entry.Owner * 333,
            };
            var attributes = entry.Pick % 3 == 0 && !status.IsLink
                ? new Dictionary<RawPath, byte[]> { [new("user.x")] = [0, 10, 255] }
                : null;
            disk.Apply(new FileMetadata(status) { Attributes = attributes }, path);
        }

        async Task CreateAsync(RawPath path, Entry entry)
        {
            if (entry.Kind == Kind.Folder)
            {
                disk.CreateDirectory(path);
                folders.Add(path);
            }
            else if (entry.Kind == Kind.Symlink)
            {
                disk.CreateLink(path, new RawPath($"../{entry.Name}"));
            }
            else if (entry.Kind == Kind.HardLink)
            {
                Assert.Equal(0, Libc.Link(files[entry.Pick % files.Count].ToNative(), path.ToNative()));
            }
            else
            {
                var content = new byte[entry.Size];
                new Random(entry.Pick).NextBytes(content);
                await disk.WriteAsync(path, (file, token) =>
                {
                    file.Position = entry.Kind == Kind.Sparse ? 300_000 : 0;
                    return file.WriteAsync(content, token).AsTask();
                }, CancellationToken.None);
                files.Add(path);
            }
        }
    }

    /// <summary>All that a restore has to bring back, as find and getfattr see it.</summary>
    /// <param name="withAttributes">False for a tree without extended attributes, which can be described without getfattr.</param>
    public static string Describe(string root, bool withAttributes = true)
    {
        var attributes = withAttributes ? """getfattr -d -e hex "$@" """ : ":";
        var script = $"""
            export LC_ALL=C
            find . -type d -printf '%p d %U:%G %m %T@\0' -o -printf '%p %y %U:%G %m %T@ %n %s %l\0' | sort -z | cat -v
            find . -type f -print0 | sort -z | xargs -0 -r sh -c 'cksum "$@"; {attributes}' sh | cat -v
            """;
        using var find = Process.Start(
            new ProcessStartInfo("sh", ["-ec", script]) { WorkingDirectory = root, RedirectStandardOutput = true });
        var description = find.StandardOutput.ReadToEnd();
        Assert.StartsWith(". ", description);
        return description;
    }

    /// <param name="Pick">Chooses the folder that it lies in, and its content.</param>
    public sealed record Entry(string Name, Kind Kind, int Pick, int Size, uint Mode, uint Owner, long Time);
}
