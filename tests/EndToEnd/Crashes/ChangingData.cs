using System.Security.Cryptography;

namespace VBackup.Tests.EndToEnd.Crashes;

/// <summary>A folder that goes through numbered versions, and recognizes each of them wherever it turns up.</summary>
public sealed class ChangingData(string folder, Random random)
{
    private readonly Dictionary<string, int> _versions = [];
    private readonly HashSet<string> _files = [];

    public int Live => VersionOf(folder);

    public static string Hash(string file) => Convert.ToHexString(SHA256.HashData(File.ReadAllBytes(file)));

    /// <summary>Writes, rewrites and deletes files, many of them at the top, where a restore has to swap each.</summary>
    public void Change()
    {
        var version = _versions.Count + 1;
        Write("large", 1_000_000 + random.Next(1000));
        for (var number = 0; number < 40; number++)
        {
            var (name, fate) = (number % 4 == 0 ? $"folder{number % 12}/file{number}" : $"file{number}", random.Next(4));
            if (version == 1 || fate == 0)
            {
                // A few random bytes can pass for text, and the guards would take their replacement for ransomware.
                Write(name, random.Next(1_000, 20_000));
            }
            else if (fate == 1 && number >= 12)
            {
                File.Delete(Path.Join(folder, name));
            }
        }

        _versions[string.Join('\n', Listing(folder))] = version;
        _files.UnionWith(Listing(folder));

        void Write(string name, int size)
        {
            var (file, content) = (Path.Join(folder, name), new byte[size]);
            random.NextBytes(content);
            Directory.CreateDirectory(Path.GetDirectoryName(file));
            File.WriteAllBytes(file, content);
            File.SetLastWriteTimeUtc(file, DateTime.UnixEpoch.AddYears(50).AddMinutes(version));
        }
    }

    /// <summary>Fails for a mix of versions, or a part of one.</summary>
    public int VersionOf(string copy) => _versions.TryGetValue(string.Join('\n', Listing(copy)), out var version)
        ? version
        : throw new InvalidDataException($"{copy} holds no whole version:\n{string.Join('\n', Listing(copy))}");

    public bool HasHad(string name, string hash) => _files.Contains($"{name} {hash}");

    private static IEnumerable<string> Listing(string root) => Directory.GetFiles(root, "*", SearchOption.AllDirectories)
        .Select(file => $"{Path.GetRelativePath(root, file)} {Hash(file)}")
        .Order(StringComparer.Ordinal);
}
