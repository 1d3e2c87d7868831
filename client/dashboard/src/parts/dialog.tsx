import type { ComponentChildren, JSX } from "preact";
import { useLayoutEffect, useRef } from "preact/hooks";

interface Props {
  title: string;
  close: () => void;
  children: ComponentChildren;
}

/** A modal dialog. It gives the focus back when it goes. */
export function Dialog({ title, close, children }: Props): JSX.Element {
  const element = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const [dialog, opener] = [element.current, document.activeElement];
    const row = opener?.closest<HTMLElement>("[data-row]");
    dialog?.showModal();
    return () => {
      dialog?.close();
      // The button that opened it may be gone, now that its work is done.
      row?.focus({ preventScroll: true });
    };
  }, []);
  return (
    <dialog ref={element} aria-label={title} onClose={close}>
      <h2>{title}</h2>
      {children}
    </dialog>
  );
}
