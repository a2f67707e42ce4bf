using System.Text;
using VBackup.Core.Platform.Files;

namespace VBackup.Core.Contracts.Syncs;

/// <summary>Tells the user that a destination does not let a sync make its copy private.</summary>
internal static class RefusedModes
{
    public const string Explanation = "does not let vbackup set file modes, so other users there may read the copy";

    /// <summary>Warns once for each place. A warning on every run would hide the warnings that are new.</summary>
    public static void WarnOnce(SyncSubject subject, string place, StepContext step)
    {
        var warned = Path.Join(subject.StateDirectory, "refuses-modes");
        if (File.Exists(warned) && File.ReadAllText(warned) == place)
        {
            return;
        }

        step.Warn($"{place} {Explanation}. Restrict access there, or encrypt. This warning is not repeated");
        Disk.WriteAtomically(warned, Encoding.UTF8.GetBytes(place), durable: false);
    }
}
