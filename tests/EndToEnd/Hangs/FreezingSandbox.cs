using VBackup.Tests.EndToEnd.Support;
using VBackup.Tests.EndToEnd.Web;

namespace VBackup.Tests.EndToEnd.Hangs;

/// <summary>A service, a webhook that receives its alerts, and a loop-mounted disk that the test can freeze.</summary>
public abstract class FreezingSandbox : WebSandbox
{
    private string _frozen;

    protected FreezingSandbox(Lab lab)
        : base(lab) => Write("reporting.json", new { type = "webhook", url = Alerts.Url });

    protected Receiver Alerts { get; } = new();

    protected void Freeze(string mount)
    {
        _frozen = mount;
        Sh($"fsfreeze --freeze {mount}");
    }

    protected void Thaw()
    {
        Sh($"fsfreeze --unfreeze {_frozen}");
        _frozen = null;
    }

    protected void AwaitAlert(string words) => Eventually.Holds(
        () => Alerts.Requests.Any(alert => alert.Body.Contains(words, StringComparison.Ordinal)),
        () => $"\"{words}\" in:\n{string.Join('\n', Alerts.Requests.Select(alert => alert.Body))}");

    protected override void CleanUp()
    {
        if (_frozen is not null)
        {
            Thaw();
        }

        base.CleanUp();
        Alerts.Dispose();
    }
}
