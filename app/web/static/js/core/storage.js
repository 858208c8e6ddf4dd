// Web storage. A browser may forbid it; the console then works, and remembers nothing.

function keeper(area) {
  return {
    get(key) {
      try {
        return window[area].getItem(`voltfair.${key}`);
      } catch {
        return null;
      }
    },
    set(key, value) {
      try {
        if (value === null) window[area].removeItem(`voltfair.${key}`);
        else window[area].setItem(`voltfair.${key}`, value);
      } catch {
        // Nothing is remembered.
      }
    },
  };
}

export const thisTab = keeper("sessionStorage");
export const thisDevice = keeper("localStorage");
