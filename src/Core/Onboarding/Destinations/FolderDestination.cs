using VBackup.Core.Platform;
using VBackup.Core.Platform.Files;
using static VBackup.Core.Onboarding.Writing.ConfigLines;

namespace VBackup.Core.Onboarding.Destinations;

/// <summary>A folder of this machine.</summary>
internal sealed record FolderDestination(string Folder) : Destination
{
    public override string SyncType => "local";

    public override string UsualName => Path.GetFileName(Folder);

    public static FolderDestination Of(string text)
    {
        var folder = Paths.Absolute(text, Environment.CurrentDirectory);
        var problem = text.Length == 0 ? "a folder's name cannot be empty" : Paths.WhyNotWritable(folder);
        if (problem is not null)
        {
            throw new UsageException($"{problem}. Name another folder for the backups.");
        }

        return new FolderDestination(folder);
    }

    public override IEnumerable<string> SyncConfig(string folder) => [TextEntry("path", ForRestic(folder))];

    /// <summary>None, because a repository on this machine is the job's store itself.</summary>
    public override IEnumerable<string> RepositoryConfig(string folder) => [];

    public override string ForRestic(string folder) => Path.Join(Folder, folder);
}
