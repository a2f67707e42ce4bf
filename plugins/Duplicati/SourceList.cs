using System.Text.Json;
using VBackup.Core.Contracts;

namespace VBackup.Plugins.Duplicati;

/// <summary>
/// A small file that goes into each version and says where its sources lay, since Duplicati knows them by their paths
/// only.
/// </summary>
internal static class SourceList
{
    public const string FileName = "vbackup-sources.json";

    public static string PathFor(SyncSubject subject) => Path.Join(subject.StateDirectory, FileName);

    public static void Write(SyncSubject subject)
    {
        // A list that is right is left alone, so that Duplicati can see that nothing has changed.
        var json = JsonSerializer.Serialize(
            subject.Sources.ToDictionary(source => source.Name, source => source.Directory.TrimStart('/')));
        if (!File.Exists(PathFor(subject)) || File.ReadAllText(PathFor(subject)) != json)
        {
            File.WriteAllText(PathFor(subject), json);
        }
    }

    /// <summary>
    /// The path of each source in the version, by source name.
    /// 2.x wrote no list, and showed the sources as <c>/volume</c> unless it ran bare.
    /// </summary>
    /// <param name="restored">A folder into which all files named <see cref="FileName"/> were restored.</param>
    public static Dictionary<string, string> Read(string restored, SyncSubject subject) =>
        Directory.EnumerateFiles(
            restored, FileName, new EnumerationOptions { RecurseSubdirectories = true, AttributesToSkip = 0 })
            .FirstOrDefault(file => file.Contains($"/.module_data/{subject.Job}/", StringComparison.Ordinal))
            is { } list
            ? JsonSerializer.Deserialize<Dictionary<string, string>>(File.ReadAllText(list))!
            : subject.Sources.ToDictionary(
                source => source.Name,
                source => subject.Bare ? source.Directory.TrimStart('/') : Path.Join("volume", source.Name));
}
